"""Lightly loaded rotors hardly move their wakes, so the simple models are their limits."""

import json
from dataclasses import replace

import numpy as np
import pytest

import jaxwake
from jaxwake import JaxwakeWarning

pytestmark = pytest.mark.slow

# The Bo105 with a 64th of its chord and inertia, at a quarter of its lift coefficient.
LIGHT = {
    "aircraft.chord": 0.27 / 64,
    "aircraft.flap_inertia": 231.7 / 64,
    "aircraft.mass": 2200 / 256,
    "turbine.circulation_ratio": 0.2,
}
TURBINE = {
    "rotor": {"kind": "turbine", "blades": 3, "radius": 56.5, "rpm": 12, "chord": 0.002}
    | {"airfoil": {"lift_slope": 6}},
    "flight": {"speed": 10},
    "wake": {"model": "tip_vortex", "turns": 6, "step_deg": 20, "stations": 4}
    | {"core": "vatistas1", "core_radius": 0.02},
}


def test_the_retrim_of_a_light_rotor_is_the_closed_form(root):
    free = jaxwake.load_encounter(root / "examples/encounter_crossing.toml").set(LIGHT)
    found = free.along_path()
    exact = free.set({"aircraft.model": "closed_form", "aircraft.tip": 1}).along_path()
    room = 0.03 * np.abs(exact.cyclic_sin_deg).max()  # 10 stations, 20 azimuths, a core of R/4
    for name in ("collective_deg", "cyclic_sin_deg"):
        np.testing.assert_allclose(found.outputs[name], exact.outputs[name], atol=room)


@pytest.mark.slow
def test_a_light_rotor_that_drifts_over_a_vortex_flaps_quasi_steadily(cli, root, tmp_path):
    case, out = root / "examples/encounter_crossing.toml", tmp_path / "flight.nc"
    changes = LIGHT | {"path.heading_deg": 94, "crossing.length": 300}
    options = [f"--set={key}={value}" for key, value in changes.items()]
    files = "--out", out, "--plot", tmp_path / "flight.png"
    done = cli("encounter", case, "--fly", "--json", *files, *options)
    flight = json.loads(done.out)
    assert done.status == 0
    assert "hub_moment" in jaxwake.load_result(out)

    forward = np.array([-np.cos(np.radians(94)), np.sin(np.radians(94)), 0])
    steady = {"aircraft.model": "blade_element", "aircraft.tip": 1, "path.points": 2}
    steady |= {"path.start": -150 * forward, "path.end": 0 * forward}
    before, midway = jaxwake.load_encounter(case).set(changes | steady).along_path().flap_deg
    found = [np.interp(0, flight["flown"], flight[f"flap_{part}_deg"]) for part in ("cos", "sin")]
    # The vortex drifts 0.3 core radii in a revolution, and the blades lag by less than one.
    np.testing.assert_allclose(found, (midway - before)[1:], atol=0.05 * np.hypot(*found))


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
