"""Rotational stall delay against its published formulas, and at its limits."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxwake
from jaxwake.airfoil import LinearPolar, Sweep, TablePolar, naca0012
from jaxwake.airfoil.dynamic_stall import DynamicStall
from jaxwake.airfoil.stall_delay import StallDelay

RATIOS = jnp.array([0.1, 0.3, 1.0, 50.0])  # c/r
DEGREES = np.arange(-180, 180.01, 0.25)
ALPHA = np.radians(DEGREES)[:, None]


def cambered():
    alpha = [-20, -12, -4, 0, 8, 12, 16, 24]
    cl = [-0.6, -0.84, 0.0, 0.42, 1.26, 1.4, 1.1, 1.0]
    return TablePolar(Sweep(alpha, cl, [0.25, 0.03, 0.01, 0.01, 0.02, 0.04, 0.15, 0.35]))


@jax.jit
def changes(polar, alpha=ALPHA, ratios=RATIOS):
    """In cl and cd, as [coefficient, angle, station]."""
    turning, still = StallDelay(polar, ratios).coefficients(alpha), polar.coefficients(alpha)
    return jnp.stack([turning[0] - still[0], turning[1] - still[1]])


def test_a_stalled_section_follows_snel_and_eggers():
    polar, alpha = cambered(), np.radians(20.0)
    slope, zero_lift = polar.attached()
    lift = 3 * RATIOS[:2] ** 2 * (slope * np.sin(alpha - zero_lift) - polar.coefficients(alpha)[0])
    sin, cos = np.sin(alpha), np.cos(alpha)
    drag = lift * (sin - 0.12 * cos) / (cos + 0.12 * sin)
    np.testing.assert_allclose(changes(polar)[:, DEGREES == 20, :2][:, 0], [lift, drag], rtol=1e-4)


@pytest.mark.parametrize("make", [naca0012, cambered])
def test_it_acts_only_in_stall_and_restores_no_more_than_was_lost(make):
    polar = make()
    lift, drag = np.asarray(changes(polar))
    assert np.abs(lift[(np.abs(DEGREES) < 8) | (np.abs(DEGREES) >= 45)]).max() < 1e-6
    slope, zero_lift = polar.attached()
    lost = slope * np.sin(ALPHA - zero_lift) - polar.coefficients(ALPHA)[0]
    assert np.all(np.abs(lift) <= np.abs(lost) + 1e-12) and np.all(lift * lost >= 0)
    assert drag.min() >= 0 and lift.max() > 1 and lift.min() < -0.5


def test_it_leaves_linear_polars_and_cylinders_alone():
    cylinder = TablePolar(Sweep([-180, 0, 180], [0, 0, 0], [0.5, 0.5, 0.5]))
    for polar in LinearPolar(5.7, 0.01, -0.07), LinearPolar(12.0, 0.01), cylinder:
        np.testing.assert_allclose(changes(polar), 0, atol=1e-14)


def test_a_laminar_bubble_is_not_taken_for_stall():
    alpha = np.arange(-14, 14.1, 0.5)
    cl = 2 * np.pi * np.radians(alpha) + 0.5 * np.tanh(alpha / 2)
    polar = TablePolar(Sweep(alpha, cl, 0 * alpha + 0.02))
    assert polar.attached()[0] > 12
    np.testing.assert_allclose(changes(polar)[:, np.abs(DEGREES) <= 14], 0, atol=1e-14)


def test_negative_stall_mirrors_positive_stall():
    lift, drag = changes(naca0012())
    np.testing.assert_allclose([-lift[::-1], drag[::-1]], [lift, drag], atol=1e-12)


@pytest.mark.parametrize("make", [naca0012, cambered])
def test_its_slope_is_continuous_and_matches_differences(make):
    polar, alpha, step = make(), np.radians(np.arange(-50, 50, 0.002))[:, None], 1e-7
    _, slope = jax.jvp(lambda a: changes(polar, a), (alpha,), (np.ones_like(alpha),))
    difference = (changes(polar, alpha + step) - changes(polar, alpha - step)) / (2 * step)
    np.testing.assert_allclose(slope, difference, atol=1e-3)
    assert np.abs(np.diff(slope, axis=1)).max() < 0.2


def test_dynamic_stall_settles_on_the_delayed_polar():
    polar, model = StallDelay(cambered(), RATIOS), DynamicStall()
    alpha = np.broadcast_to(np.radians([[5.0], [20.0]]), (2, 4))
    state = model.steady_state(polar, alpha)
    np.testing.assert_allclose(model.coefficients(polar, state, alpha), polar.coefficients(alpha))
    assert np.all(np.diff(state[1, :3, 1]) > 0)  # more of the chord is attached nearer the hub


def test_the_key_switches_it():
    case = jaxwake.load_case({"rotor": {"blades": 2, "radius": 1, "rpm": 2000, "chord": 0.1}})
    off, on = (
        each.blueprint.system().rotors[0].blade
        for each in (case.set({"rotor.stall_delay": False}), case)
    )
    gain = on.polar.coefficients(0.35)[0] - off.polar.coefficients(0.35)[0]
    np.testing.assert_allclose(gain, changes(naca0012(), 0.35, 0.1 / on.radii)[0])
    with pytest.raises(jaxwake.InputError, match="stall_delay"):
        case.set({"rotor.stall_delay": "snel"})


@pytest.mark.parametrize(
    "keys, delayed",
    [
        ({"rotor.kind": "propeller"}, True),
        ({"rotor.kind": "turbine"}, False),
        ({"rotor.kind": "turbine", "rotor.stall_delay": True}, True),
        ({"wake.model": "tip_vortex"}, False),
    ],
)
def test_its_default_follows_the_kind_of_rotor(keys, delayed):
    rotor = {"blades": 2, "radius": 1, "rpm": 2000, "chord": 0.1}
    case = jaxwake.load_case({"rotor": rotor, "flight": {"speed": 20}}).set(keys)
    assert isinstance(case.blueprint.system().rotors[0].blade.polar, StallDelay) == delayed
