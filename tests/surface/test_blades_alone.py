"""Sections, flapping and convection against exact solutions, with a prescribed induction."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree
from scipy.special import hankel2, j0, j1

import jaxwake
from jaxwake.airfoil.indicial import KUSSNER, WAGNER
from jaxwake.analysis.march.exponential import exponential_step
from jaxwake.dynamics.induction import Induction
from jaxwake.dynamics.rotor import Felt

HARMONIC = 3


def one_blade(rotor=(), wake=(), **tables):
    rotor = {"blades": 1, "radius": 1, "rpm": 100, "chord": 0.1, "airfoil": {}, **dict(rotor)}
    wake = {"model": "tip_vortex", "turns": 1, "step_deg": 30, "stations": 8, **dict(wake)}
    return jaxwake.load_case({"rotor": rotor, "wake": wake, **tables}).blueprint.system()


def alone(system, time, state, upwash=0.0):
    field = system.field(time, state)
    at_stations = jnp.zeros_like(field.points(0).lift).at[..., 2].set(upwash)
    induction = Induction((Felt(at_stations, at_stations, 0 * state.get("position")),), (None,))
    return system.response(time, state, field, induction)


def step_alone(system, time, interval, state, upwash=lambda time: 0.0):
    def rate(time, state):
        return alone(system, time, state, upwash(time)).rate

    return exponential_step(rate, system.decay(time, state), time, time + interval, state)[0]


@jax.jit
def lift_harmonic(system, gust):
    """Complex amplitude of the lift coefficient at `HARMONIC`, once the lags have settled."""

    def upwash(time):
        return gust * jnp.cos(HARMONIC * time)

    def step(state, time):
        force = alone(system, time, state, upwash(time)).sections[0].normal_force[0]
        return step_alone(system, time, 2 * np.pi / 180, state, upwash), force

    times = 2 * np.pi / 180 * jnp.arange(12 * 180)
    _, force = jax.lax.scan(step, system.initial_state(), times)
    blade = system.rotors[0].blade
    amplitude = 2 * jnp.mean((force * jnp.exp(-1j * HARMONIC * times)[:, None])[-180:], axis=0)
    return amplitude / (blade.radii**2 * blade.chord / 2), HARMONIC * blade.chord / 2 / blade.radii


def theodorsen(k):
    return hankel2(1, k) / (hankel2(1, k) + 1j * hankel2(0, k))


def fitted(indicial, k):
    return 1 - sum(a * 1j * k / (1j * k + b) for a, b in zip(*vars(indicial).values(), strict=True))


def test_pitching_follows_theodorsen():
    system = one_blade(controls={"harmonic_cos_deg": [0, 1e-3]})
    lift, k = map(np.asarray, lift_harmonic(system, 0.0))

    def about_quarter_chord(lag):
        return np.pi * (1j * k - k**2 / 2) + 2 * np.pi * lag * (1 + 1j * k)

    lift = lift / np.radians(1e-3)
    np.testing.assert_allclose(lift, about_quarter_chord(fitted(WAGNER, k)), rtol=1e-4)
    # Jones's fit is within 2.5% of C(k) over these frequencies, 0.16 to 0.6.
    np.testing.assert_allclose(lift, about_quarter_chord(theodorsen(k)), rtol=0.025)


def test_a_gust_follows_sears():
    system = one_blade(controls={"harmonic_cos_deg": [0, 0]})
    lift, k = map(np.asarray, lift_harmonic(system, 1e-6))
    lift = lift / (2 * np.pi * 1e-6 / np.asarray(system.rotors[0].blade.radii))
    np.testing.assert_allclose(lift, fitted(KUSSNER, k), rtol=1e-4)
    # Küssner's time starts at the leading edge, and the two-term fit is within 0.07 of Sears.
    sears = (j0(k) - 1j * j1(k)) * theodorsen(k) + 1j * j1(k)
    np.testing.assert_allclose(lift, sears * np.exp(-1j * k), atol=0.07)


@jax.jit
def blade_jacobian(system):
    def blades(state):
        return state.rotors[0].structure, state.rotors[0].lags

    state = system.initial_state()
    flat, unravel = ravel_pytree(blades(state))

    def rate(flat):
        moved = eqx.tree_at(blades, state, unravel(flat))
        return ravel_pytree(blades(alone(system, jnp.zeros(()), moved).rate))[0]

    return jax.jacfwd(rate)(flat)


@pytest.mark.parametrize(
    ("offset", "frequency"), [(0, 1), (0.1, np.sqrt(1 + 1.5 / 9)), (0.05, 1.2)]
)
def test_flap_frequency_and_damping(offset, frequency):
    """A narrow blade is quasi-steady: β″ + (γ/2) ∫ (r − e)² r dr β′ + ν² β = 0."""
    rotor = {"chord": 1e-5, "lock_number": 6, "hinge_offset": offset, "root_cutout": 0.1}
    system = one_blade(rotor | {"flap_frequency": frequency}, {"stations": 60})
    poles = np.linalg.eigvals(blade_jacobian(system))
    r = np.linspace(0.1, 1, 2001)
    damping = 6 / 4 * np.trapezoid((r - offset) ** 2 * r, r)
    expected = -damping + 1j * np.sqrt(frequency**2 - damping**2)
    assert np.abs(poles - expected).min() < 5e-4


def test_a_hinge_on_the_axis_passes_no_flap_moment():
    system = one_blade({"lock_number": 6}, controls={"collective_deg": 8, "cyclic_sin_deg": 3})
    time = jnp.asarray(0.7)
    hub = jax.jit(lambda: alone(system, time, system.initial_state()).hubs[0])()
    assert abs(hub.moment @ jnp.array([-jnp.sin(time), jnp.cos(time), 0])) < 1e-15 < hub.thrust


def test_rigid_wake_converges_at_fourth_order():
    """With no induced velocity a marker drifts from where the tip was, ζ ago.

    The time step is small and fixed, to leave only the error in Δζ.
    """
    drift, errors, steps = np.array([0.3, 0, -0.05]), [], np.array([15, 7.5, 3.75])
    for step in steps:
        flight = {"advance_ratio": 0.3, "climb_ratio": 0.05}
        system = one_blade({"airfoil": {"lift_slope": 0}}, {"step_deg": step}, flight=flight)
        end, _ = jax.lax.scan(
            lambda state, time, system=system: (
                step_alone(system, time, np.radians(0.2), state),
                0,
            ),
            system.initial_state(),
            np.radians(0.2) * jnp.arange(3600),
        )
        ages = system.rotors[0].inflow.grid.ages[1:]
        exact = np.stack([np.cos(ages), -np.sin(ages), 0 * ages], 1) + ages[:, None] * drift
        errors.append(np.abs(end.get("position")[0, 0] - exact).max())
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(4, abs=0.15)
