import jax
import numpy as np
import pytest

import jaxwake
from jaxwake import InputError, JaxwakeWarning
from jaxwake.dynamics.wind import UniformWind
from jaxwake.encounter.build import aircraft_of

RADIUS, TIP_SPEED = 4.91, 424 * np.pi / 30 * 4.91
PITCH = ("collective_deg", "cyclic_cos_deg", "cyclic_sin_deg")
LINE = {"path__start": [-7, 0, 0.3], "path__end": [7, 0, 0.3], "path__points": 5}


class Tilted(jaxwake.Wind):
    """Downwash in proportion to the distance aft and to starboard."""

    slopes: jax.Array

    def __call__(self, position, time):
        return -(position @ self.slopes)[:, None] * np.array([[0, 0, 1]])


def test_wing_centred_on_a_weak_straight_vortex(encounter):
    circulation, core, span, speed, slope = 1e-3, 0.5, 15, 17, 5.0
    vortex = {"circulation": circulation, "core_radius": core, "core_growth": 0, "decay": 0}
    wing = encounter("ka8b", aircraft__strips=2000, aircraft__lift_slope=slope, path__points=3)
    wing = wing.set({f"turbine.{k}": v for k, v in (vortex | {"wake": "straight"}).items()})
    e = 2 * core / span
    exact = slope * circulation / (2 * np.pi * speed * span) * (np.hypot(1, e) - e) ** 2
    # Crossing with starboard downwind, the starboard wing is in the downwash and drops.
    assert wing.along_path().roll_coefficient[1] == pytest.approx(exact, rel=1e-4)
    reversed_ = wing.set({"path.heading_deg": -90}).along_path()
    assert reversed_.roll_coefficient[1] == pytest.approx(-exact, rel=1e-4)


@pytest.mark.parametrize(
    ("sense", "heading"),
    [("anticlockwise", -90), pytest.param("clockwise", -90, marks=pytest.mark.slow)],
)
def test_blade_element_agrees_with_the_closed_form_off_the_plane(encounter, sense, heading):
    rotor = encounter("bo105", aircraft__sense=sense, path__heading_deg=heading, **LINE)
    for speed in (60.0, 0.0):
        closed = rotor.set({"aircraft.speed": speed})
        summed = closed.set({"aircraft.model": "blade_element", "turbine.wake": "straight"})
        exact, found = closed.along_path(), summed.along_path()
        for name in ("rcr", *PITCH):
            np.testing.assert_allclose(found.outputs[name], exact.outputs[name], atol=1e-6)
    np.testing.assert_allclose(found.flap_deg, exact.hover_flap_deg, atol=1e-6)


def test_linear_downwash_in_hover_is_cancelled_by_equal_cyclic(encounter):
    rotor = encounter(
        "bo105", aircraft__model="blade_element", aircraft__speed=0, aircraft__flap_frequency=1
    )
    found = rotor.response(Tilted(np.array([0.2, 0.5, 0])))
    cosine, sine = np.degrees(np.array([0.2, 0.5]) * RADIUS / TIP_SPEED)
    np.testing.assert_allclose([found[name] for name in PITCH], [0, cosine, sine], atol=1e-12)
    # A hinged blade answers a quarter of a turn later.
    np.testing.assert_allclose(found["flap_deg"], [0, sine, -cosine], atol=1e-12)
    with pytest.raises(InputError, match="blade_element"):
        encounter("bo105").response(UniformWind(np.ones(3)))


@pytest.mark.slow
def test_helicopter_trims_and_says_when_it_cannot(encounter):
    helicopter = encounter("bo105", aircraft__model="helicopter", turbine__wake="straight", **LINE)
    found, alone = (
        helicopter.set({"aircraft.model": model, "path.heading_deg": -90}).along_path()
        for model in ("helicopter", "blade_element")
    )
    np.testing.assert_allclose(found.rcr, alone.rcr, rtol=0.1)
    assert np.isfinite(helicopter.set({"aircraft.speed": 0}).along_path().rcr).all()
    with pytest.warns(JaxwakeWarning, match="no trim was found at 5 of 5"):
        assert np.isnan(helicopter.set({"aircraft.mass": 2.2e6}).along_path().peak_rcr)


@pytest.mark.slow
def test_helicopter_in_still_air(encounter):
    table = encounter("bo105", aircraft__model="helicopter")["aircraft"]
    trimmed = aircraft_of(table)
    trim, rest = trimmed.still_trim, trimmed.helicopter.describe(trimmed.still_trim, 0.0)
    np.testing.assert_allclose(np.degrees(trim[:3]), [8.37, 0.91, -0.12], atol=0.01)
    figures = [rest[name] for name in ("roll_deg", "tail_thrust", "power")]
    np.testing.assert_allclose(figures, [-2.32, 1136, 303e3], rtol=3e-3)


@pytest.mark.parametrize(
    ("aircraft", "changes"),
    [
        ("ka8b", {}),
        ("bo105", {}),
        pytest.param("bo105", {"aircraft__model": "helicopter"}, marks=pytest.mark.slow),
    ],
)
def test_gradients_reach_every_parameter(encounter, aircraft, changes):
    case = encounter(aircraft, **changes)
    values = {
        f"{home}.{name}": value
        for home in ("turbine", "aircraft")
        for name, value in case[home].items()
        if isinstance(value, np.ndarray)
    } | {"path.distance": case["path.distance"]}

    def ratio(values):
        return case.set(values).control_ratio([1.3, 2.0, 0.4])

    gradient = jax.jit(jax.grad(ratio))(values)
    for key, value in values.items():
        step = 1e-4 * value
        change = (ratio({key: value + step}) - ratio({key: value - step})) / 2
        assert np.sum(gradient[key] * step) == pytest.approx(float(change), rel=1e-4, abs=1e-12), (
            key
        )
    assert all(gradient[key] != 0 for key in values if key.startswith("turbine"))
