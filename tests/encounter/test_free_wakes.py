"""Lightly loaded rotors hardly move their wakes, so the simple models are their limits."""

import json
from dataclasses import replace

import numpy as np
import pytest
import tomli_w

import jaxwake
from jaxwake import JaxwakeWarning

pytestmark = pytest.mark.slow

ROTOR = {
    "turbine": {"preset": "7mw", "wake": "straight", "circulation_ratio": 0.2},
    "aircraft": {"model": "free_wake", "radius": 5, "rpm": 400, "speed": 30, "tip": 1}
    | {"blades": 3, "chord": 0.003, "mass": 10},
    "path": {"distance": 1000, "start": [5, 0, 0], "end": [-5, 0, 0], "points": 3},
    "wake": {"model": "tip_vortex", "turns": 2, "step_deg": 20, "stations": 10},
}
TURBINE = {
    "rotor": {"kind": "turbine", "blades": 3, "radius": 56.5, "rpm": 12, "chord": 0.002}
    | {"airfoil": {"lift_slope": 6}},
    "flight": {"speed": 10},
    "wake": {"model": "tip_vortex", "turns": 6, "step_deg": 20, "stations": 4}
    | {"core": "vatistas1", "core_radius": 0.02},
}


def test_the_retrim_of_a_light_rotor_is_the_closed_form():
    free = jaxwake.load_encounter(ROTOR)
    found, exact = free.along_path(), free.set({"aircraft.model": "closed_form"}).along_path()
    room = 0.02 * np.abs(exact.cyclic_sin_deg).max()
    for name in ("collective_deg", "cyclic_cos_deg", "cyclic_sin_deg"):
        np.testing.assert_allclose(found.outputs[name], exact.outputs[name], atol=room)


def test_a_light_rigid_rotor_in_flight_feels_the_quasi_steady_moment(cli, tmp_path):
    tables = ROTOR | {"path": {"distance": 1000, "heading_deg": 80}, "crossing": {"length": 200}}
    (case := tmp_path / "case.toml").write_text(tomli_w.dumps(tables))
    out, plot = tmp_path / "flight.nc", tmp_path / "flight.png"
    done = cli("encounter", case, "--fly", "--json", "--out", out, "--plot", plot)
    flight = json.loads(done.out)
    assert done.status == 0
    assert "hub_moment" in jaxwake.load_result(out)

    # Blade-element lift, at the start and at the midpoint, with the vortex 10° off the path.
    encounter = jaxwake.load_encounter(tables)
    r, azimuth = np.meshgrid(np.linspace(1.25, 5, 201)[1::2], np.radians(np.arange(0, 360, 5)))
    points = np.stack([r * np.cos(azimuth), r * np.sin(azimuth), 0 * r], -1).reshape(-1, 3)

    def roll(flown):
        place = flown * np.array([-np.cos(np.radians(80)), np.sin(np.radians(80)), 0])
        upwash = encounter.wind(place)(points, 0.0)[:, 2].reshape(r.shape)
        speed = 400 * np.pi / 30 * r + 30 * np.sin(azimuth)
        lift = 1.225 / 2 * 0.003 * 5.73 * speed * upwash
        return -3 * 3.75 * float(np.mean(lift * r * np.sin(azimuth)))

    midway = np.interp(0, flight["flown"], flight["roll_moment"])
    assert midway == pytest.approx(roll(0) - roll(-100), rel=0.03)


def test_the_free_wake_of_a_light_turbine_is_the_helix_and_ends():
    free = jaxwake.load_encounter({"turbine": {"case": TURBINE}, "aircraft": {"preset": "ka8b"}})
    stored = free["turbine"]["case"]
    vortex = {"circulation": np.abs(stored.circulation).max(), "core_radius": 0.02 * 56.5}
    turbine = {"preset": "3mw", "core_growth": 0, "decay": 0} | vortex
    helix = jaxwake.load_encounter({"turbine": turbine, "aircraft": {"preset": "ka8b"}})
    free, helix = (case.set({"path.distance": 137}) for case in (free, helix))
    assert free["turbine"]["case"] is stored
    found, exact = (case.along_path().roll_coefficient for case in (free, helix))
    np.testing.assert_allclose(found, exact, atol=0.02 * np.abs(exact).max())

    points = np.outer(np.linspace(-8, 8, 9), [0, 1, 0])
    moving = {"frozen": False, "travel": np.array([-3.0, 0, 0])}
    winds = [replace(case.wind(), **moving) for case in (free, helix)]
    found, exact = (wind(points, 1.1)[:, 2] for wind in winds)
    np.testing.assert_allclose(found, exact, atol=0.03 * np.abs(exact).max())

    with pytest.warns(JaxwakeWarning, match="leaves the stored wake.*27. m") as caught:
        winds[0].check_reach(0, 30)
    assert len(caught) == 1
    with pytest.warns(JaxwakeWarning, match="raise wake.turns"):
        assert np.isnan(free.set({"path.distance": 500}).along_path().peak_rcr)
