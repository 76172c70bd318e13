"""Induced camber against the blade's own surface, and wide blades on awkward polars."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxwake
from jaxwake.airfoil import LinearPolar, Sweep, TablePolar
from jaxwake.airfoil.compressibility import glauert_factor
from jaxwake.structure.onset import Onset
from jaxwake.surface.camber import camber_upwash


def rotor_of(model="full", controls=(), **keys):
    rotor = {"blades": 1, "radius": 1, "rpm": 2000, "chord": 0.2, "airfoil": {}} | keys
    case = jaxwake.load_case({"rotor": rotor, "wake": {"model": model}, "controls": dict(controls)})
    return case.blueprint.system().rotors[0]


def test_the_normal_velocity_is_the_weighted_flow_through_the_surface():
    """A twisted blade that flaps and pitches, on a hub that turns in an oblique stream."""
    controls = {"collective_deg": 20, "cyclic_sin_deg": 6}
    rotor = rotor_of(twist_deg=-40, lock_number=6, hinge_offset=0.1, controls=controls)
    onset = Onset(jnp.array([0.3, 0.1, -0.2]), jnp.array([0.05, -0.1, 0.02]), *jnp.zeros((2, 3)))

    def line(time):
        return rotor.line(jnp.asarray(0.7 + time), jnp.array([[0.1 + 0.2 * time, 0.2]]))

    def surface(place):
        radius, behind, time = place[:1], place[1], place[2]
        aft, _ = line(time).section_axes(radius, np.radians(-40) * (radius - 0.75))
        return (line(time).points(radius) + behind * aft)[0, 0]

    def through(radius, behind):
        place = jnp.array([radius, behind, 0.0])
        spanwise, chordwise, own = jax.jacfwd(surface)(place).T
        return jnp.cross(chordwise, spanwise) @ (onset.velocity(surface(place)) - own)

    angles = np.pi * (np.arange(8) + 0.5) / 8
    over_chord = jax.vmap(jax.vmap(through, (None, 0)), (0, None))
    flow = jax.jit(over_chord)(rotor.blade.radii, 0.2 * (0.25 - np.cos(angles) / 2))
    exact = np.mean(flow * (1 - np.cos(angles)), axis=1)
    normal = rotor.sections.flow(rotor.blade, line(0.0), onset, 0.0).normal[0]
    np.testing.assert_allclose(normal, exact, atol=1e-12)


def test_the_papers_model_has_no_induced_camber():
    rotor = rotor_of("tip_vortex", twist_deg=-40, precone_deg=5)
    flow = rotor.sections.flow(
        rotor.blade, rotor.line(jnp.zeros(()), None), Onset(*jnp.zeros((4, 3))), 0.0
    )
    speed = rotor.blade.radii * np.cos(np.radians(5))
    np.testing.assert_allclose(flow.normal[0], speed * np.sin(rotor.blade.twist), atol=1e-14)


@pytest.mark.parametrize(("chord", "gain"), [(1e-7, 0.0), (1e4, 1.0)])
def test_the_zero_lift_angle_doubles_from_a_slender_blade_to_a_slender_wing(chord, gain):
    blade = rotor_of().blade
    blade = eqx.tree_at(lambda b: b.chord, blade, jnp.full_like(blade.chord, chord))
    np.testing.assert_allclose(camber_upwash(blade).sum(axis=1), gain, atol=1e-3)


def test_glauerts_factor_keeps_the_control_point_on_the_blade():
    mach = np.linspace(0, 3, 301)
    factor = glauert_factor(mach)
    np.testing.assert_allclose(factor[:61], 1 / np.sqrt(1 - mach[:61] ** 2), rtol=3e-3)
    assert np.all(np.diff(factor) > -1e-12) and factor.max() < 1.41


def test_only_linear_polars_are_incompressible():
    blade = rotor_of(airfoil=[[0.0, LinearPolar(6.0, 0.0)], [1.0, "naca0012"]]).blade
    np.testing.assert_allclose(blade.compressibility, blade.radii * 2000 * np.pi / 30 / 340.3)


@pytest.fixture(scope="module")
def propeller():
    """C_T of a wide propeller with a given lift curve, and perhaps a wrong fit to its slope."""
    radii, alpha = np.linspace(0.2, 1, 17), np.arange(-30, 30.1, 0.5)
    twist = np.c_[radii, np.degrees(np.arctan(0.16 / radii)) + 14].tolist()
    rotor = {"blades": 2, "radius": 1, "rpm": 300, "chord": 0.2, "twist_deg": twist}
    case = jaxwake.load_case({"rotor": rotor, "flight": {"climb_ratio": 0.16}})

    def solved(lift=lambda angle: 2 * np.pi * angle, fitted_slope=None):
        polar = TablePolar(Sweep(alpha, lift(np.radians(alpha)), 0 * alpha + 0.01))
        if fitted_slope is not None:
            lines = polar.grid.lines.at[..., 0].set(fitted_slope)
            polar = eqx.tree_at(lambda p: p.grid.lines, polar, lines)
        return float(jaxwake.solve(case.set({"rotor.airfoil": polar})).ct)

    return solved


@pytest.mark.parametrize("slope", [0, 3, 12, 20])
def test_thrust_does_not_depend_on_the_fitted_slope(propeller, slope):
    assert propeller(fitted_slope=slope) == pytest.approx(propeller(), rel=0.01)


@pytest.mark.parametrize("slope", [12, 16, 20])
def test_a_steep_polar_does_not_collapse_the_thrust(propeller, slope):
    """A curve that lies above 2π α everywhere gives more thrust, and less than if it were 20 α."""

    def with_a_bubble(angle):
        return 2 * np.pi * angle + (slope - 2 * np.pi) * 0.1 * np.tanh(angle / 0.1)

    assert propeller() < propeller(with_a_bubble) < propeller(lambda angle: 20 * angle)
