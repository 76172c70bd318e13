"""PC2B, the predictor–corrector marching of Bhagwat and Leishman (J. Aircraft 38, 2001).

The wake's equation is differenced at the centres of square cells in azimuth and age. The
sections' lags follow the recursive formula of Beddoes, and the flapping follows Heun's method.
"""

from typing import Any, cast

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.dynamics.system import System
from jaxwake.inflow.age import AgeGrid
from jaxwake.inflow.free import Carried, FreeWake
from jaxwake.state import State

Wakes = tuple[Carried, ...]  # of each rotor


def _carried(system: System, time: Array, state: State) -> Wakes:
    pairs: Any = zip(system.rotors, system.field(time, state).instants, strict=True)
    return tuple(rotor.inflow.carried(now.state.inflow, now.loading) for rotor, now in pairs)


def _sources(grid: AgeGrid, carried: Wakes, rate: State) -> Any:
    """The right side V of ∂q/∂ψ + ∂q/∂ζ = V; at the blade it is taken from the first marker."""

    def source(values: Array, rate: Array) -> Array:
        at_markers = rate + grid.derivative(values, axis=2)
        return jnp.concatenate([at_markers[:, :, :1], at_markers], axis=2)

    return jax.tree.map(source, carried, tuple(own.inflow.carried for own in rate.rotors))


def _a_step_earlier(values: Array, source: Array, step: float) -> Array:
    """Each point was one age younger; the one that has since left the wake is extrapolated."""
    younger = (values - step * source)[:, :, 1:]
    last = 3 * younger[:, :, -1:] - 3 * younger[:, :, -2:-1] + younger[:, :, -3:-2]
    return jnp.concatenate([younger, last], axis=2)


def _cells(new: Array, now: Array, old: Array, older: Array, travel: Array) -> Array:
    """The markers at the new time; of `new` only the point on the blade is used.

    With ∂q/∂ψ = (3 q⁺¹ − q⁰ − 3 q⁻¹ + q⁻²) / 4Δψ, each cell gives 7 q⁺¹ⱼ₊₁ − q⁺¹ⱼ.
    """
    known = 4 * travel + now + 3 * old - older
    right = known[:, :, 1:] + known[:, :, :-1] - 4 * jnp.diff(now, axis=2)

    def next_marker(before: Array, right: Array) -> tuple[Array, Array]:
        return (before + right) / 7, (before + right) / 7

    return jnp.moveaxis(jax.lax.scan(next_marker, new[:, :, 0], jnp.moveaxis(right, 2, 0))[1], 0, 2)


def _recursion(
    step: float, x: Array, k: Array, rate: Array, later: Array, its_rate: Array
) -> Array:
    """A state with decay rate `k` heads for W = x + rate / k; `later` is its predicted value.

    Its deficiency X = W − x becomes X e^(−kΔψ) + ΔW e^(−kΔψ/2).
    """
    lagging = k > 0
    k = jnp.where(lagging, k, 1)
    change = later + its_rate / k - (x + rate / k)
    lagged = x - rate / k * jnp.expm1(-k * step) - change * jnp.expm1(-k * step / 2)
    return jnp.where(lagging, lagged, x + step * (rate + its_rate) / 2)


def pc2b_states(system: System, times: Float[Array, " time"], state: State) -> State:
    """The states at the later `times`, which are one marker's age apart.

    The two earlier levels that the scheme needs are traced back from the first.
    """
    grid = cast(FreeWake, system.rotors[0].inflow).grid
    step = grid.step

    def advance(carry: tuple[State, Any], index: Array) -> tuple[tuple[State, Any], State]:
        (state, earlier), time = carry, times[index]
        now, rate = _carried(system, time, state), system(time, state)
        source, decay = _sources(grid, now, rate), system.decay(time, state)
        old = jax.tree.map(lambda q, v: _a_step_earlier(q, v, step), now, source)
        older = jax.tree.map(lambda q, v: _a_step_earlier(q, v, step), old, source)
        old, older = jax.tree.map(lambda a, b: jnp.where(index == 0, a, b), (old, older), earlier)

        def stage(later: State, later_rate: State, later_source: Wakes) -> State:
            blades = state.map(lambda _, *x: _recursion(step, *x), decay, rate, later, later_rate)
            travel = jax.tree.map(lambda a, b: step * (a + b) / 2, source, later_source)
            released = _carried(system, time + step, blades)
            wakes = iter(jax.tree.leaves(jax.tree.map(_cells, released, now, old, older, travel)))
            return blades.map(lambda part, x: next(wakes) if part.convected else x)

        guess = stage(state, rate, source)
        its_rate = system(time + step, guess)
        its_source = _sources(grid, _carried(system, time + step, guess), its_rate)
        state = stage(guess, its_rate, its_source)
        return (state, (now, old)), state

    nothing = jax.tree.map(jnp.zeros_like, eqx.filter_eval_shape(_carried, system, times[0], state))
    steps = jnp.arange(len(times) - 1)
    return jax.lax.scan(jax.checkpoint(advance), (state, (nothing, nothing)), steps)[1]
