from dataclasses import replace

import equinox as eqx
import jax
import numpy as np
import pytest

import jaxwake
from jaxwake import InputError, JaxwakeWarning

ROTOR = {"blades": 2, "radius": 5, "rpm": 400, "chord": 0.3}
POINTS = np.array([[0.0, 1.0, 0.0], [2.0, -0.5, 0.3], [-3.0, 4.0, -1.0]])

sample = eqx.filter_jit(lambda wind, points, time: wind(points, time))


def wind_of(flight=None, **turbine):
    tables = {"rotor": ROTOR, "flight": flight or {}, "wind": {"turbine": turbine}}
    case = jaxwake.load_case(tables)
    return eqx.filter_jit(lambda blueprint: blueprint.system().air.winds[0])(case.blueprint)


def test_the_helix_slows_the_wind_as_a_vortex_tube_does(encounter):
    upwind = encounter("ka8b", path__heading_deg=0)
    axis = np.tile([0, 0, -56.5], (3, 1))
    assert sample(upwind.wind(), axis, 0.0)[0, 0] == pytest.approx(-3.45, abs=0.005)
    endless = upwind.set({"turbine.decay": 0, "turbine.turns": 100, "path.distance": 5000})
    # Circulation per unit length: 63.67 m²/s every 50/3 m.
    assert sample(endless.wind(), axis, 0.0)[0, 0] == pytest.approx(-63.67 * 3 / 50, rel=2e-3)


def test_a_rotor_case_feels_the_encounters_wake(encounter):
    wind = wind_of(preset="7mw", distance=300, offset=[1, 2, 3], heading_deg=40)
    same = encounter("ka8b", turbine__preset="7mw", path__distance=300, path__heading_deg=40)
    expected = sample(same.wind([1, 2, 3]), POINTS, 0.0)
    np.testing.assert_allclose(sample(wind, POINTS, 0.0), expected, atol=1e-12)
    np.testing.assert_array_equal(sample(wind, POINTS, 7.0), sample(wind, POINTS, 0.0))
    with jax.enable_x64(False):
        single = sample(*jax.tree.map(np.float32, (wind, POINTS)), 0.0)
    assert single.dtype == np.float32
    np.testing.assert_allclose(single, expected, atol=1e-3)


def test_a_moving_rotor_follows_its_heading_and_climb_while_the_wake_ages():
    keys = {"preset": "3mw", "heading_deg": 90, "arrival": 1.0}
    moving = wind_of({"speed": 4, "climb_speed": 1}, frozen=False, **keys)
    there = wind_of(distance=120, offset=[0, 8, 2], **keys | {"arrival": 0})
    np.testing.assert_allclose(sample(moving, POINTS, 3.0), sample(there, POINTS, 0.0), atol=1e-10)


def test_a_rotor_that_holds_its_place_meets_a_vortex_at_every_blade_passage():
    wind = wind_of({"speed": 10, "climb_speed": 0}, preset="3mw", heading_deg=0, frozen=False)
    # Long after the turns that were first summed have blown away.
    now, later = (sample(wind, POINTS, time) for time in (0.0, 600 * 60 / 12 / 3))
    np.testing.assert_allclose(later, now, atol=1e-8)
    assert not replace(wind, frozen=False).steady


@pytest.mark.parametrize(
    ("turbine", "message"),
    [
        ({"radius": 50}, "wind.turbine: rpm: missing"),
        ({"preset": "3mw", "wind_speed": 0}, "wind.turbine.wind_speed: must be above 0"),
        ({"preset": "3mw", "distanse": 3}, "did you mean distance"),
        ({"preset": "3mw", "frozen": False}, "wind.turbine.frozen: is false.*march"),
    ],
)
def test_bad_turbine_in_a_rotor_case(turbine, message):
    with pytest.raises(InputError, match=message):
        jaxwake.solve(jaxwake.load_case({"rotor": ROTOR, "wind": {"turbine": turbine}}))


def test_a_path_that_leaves_the_summed_turns_warns_once_and_has_no_value_there(encounter):
    long = encounter("ka8b", path__start=[-120, 0, 0], path__end=[360, 0, 0])
    with pytest.warns(JaxwakeWarning, match="Raise turbine.turns") as caught:
        path = long.along_path()
    assert len(caught) == 1
    np.testing.assert_array_equal(np.isnan(path.rcr), path.position > 250)
    assert path.peak_rcr == np.nanmax(path.rcr)
