"""The default time stepper: Runge–Kutta, exact for the sections' fast decay."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

from jaxwake.compiling import compiled
from jaxwake.dynamics.system import System
from jaxwake.state import State

STAGE_TIMES = (0.0, 0.5, 0.5, 1.0)


def _phi(z: Float[Array, "..."]) -> tuple[Float[Array, "..."], ...]:
    """φₖ(z) = Σ zʲ/(j + k)! for k = 1, 2, 3; by series where the recurrence cancels."""
    small = jnp.abs(z) < 0.25
    near, far = jnp.where(small, z, 0), jnp.where(small, -1, z)
    series = jnp.ones_like(z)
    for j in range(12, 3, -1):
        series = 1 + near * series / j
    phi3 = jnp.where(small, series / 6, ((jnp.expm1(far) / far - 1) / far - 0.5) / far)
    phi2 = 0.5 + z * phi3
    return 1 + z * phi2, phi2, phi3


def stage_weights(z: Float[Any, "..."]) -> Float[Array, "next stage ..."]:
    """Weights of the four slopes in stages 2, 3 and 4 and in the result."""
    both = _phi(jnp.stack([z / 2, z]))
    (half1, one1), (half2, one2), (_, one3) = both
    zero, middle = jnp.zeros_like(z), 2 * one2 - 4 * one3
    return jnp.array(
        [
            [half1 / 2, zero, zero, zero],
            [half1 / 2 - half2, half2, zero, zero],
            [one1 - 2 * one2, zero, 2 * one2, zero],
            [one1 - 3 * one2 + 4 * one3, middle, middle, 4 * one3 - one2],
        ]
    )


def exponential_step(
    evaluate: Callable[..., Any],
    decay: PyTree,
    t0: Array,
    t1: Array,
    y0: PyTree,
    *by_stage: Array,
    rate_of: Callable[[Any], PyTree] = lambda evaluation: evaluation,
) -> tuple[PyTree, PyTree]:
    """One step of `ExponentialRK`.

    Returns the state at `t1`, and the four states and evaluations of the stages. `decay` holds a
    rate k for each state; a leaf may be a scalar. `evaluate` takes the time, the state, and the
    stage's row of each of `by_stage`.
    """
    step = t1 - t0
    tableau = jax.tree.map(lambda k: stage_weights(-step * k), decay)

    # One loop over the stages compiles the right-hand side once, not four times.
    def stage(carry: tuple[PyTree, PyTree], this: tuple[Any, ...]) -> tuple[Any, ...]:
        (y, slopes), (index, fraction, weights, *rows) = carry, this

        def record(slopes: Array, rate: Array, k: Array, y: Array, y0: Array) -> Array:
            return slopes.at[index].set(rate + k * (y - y0))

        def combine(y0: Array, weights: Array, slopes: Array) -> Array:
            return y0 + step * sum(weights[i] * slopes[i] for i in range(4))

        now = evaluate(_inside(t0, t1, fraction), y, *rows)
        slopes = jax.tree.map(record, slopes, rate_of(now), decay, y, y0)
        return (jax.tree.map(combine, y0, weights, slopes), slopes), (y, now)

    slopes = jax.tree.map(lambda y: jnp.zeros((4, *y.shape), y.dtype), y0)
    stages = jnp.arange(4), jnp.array(STAGE_TIMES), tableau, *by_stage
    visited: PyTree
    (y1, _), visited = jax.lax.scan(stage, (y0, slopes), stages)
    return y1, visited


def _inside(t0: Array, t1: Array, fraction: Array) -> Array:
    """A stage's time, kept just inside the step so that a table's corner there is on one side."""
    return t0 + jnp.clip(fraction, 1e-10, 1 - 1e-10) * (t1 - t0)


@compiled(optimise=False)
def stage_states(system: System, times: Float[Any, " step"], interval: Any, starts: State) -> State:
    """Where the step from each of `starts` takes its slopes, four to a step."""

    def stages(at: tuple[Array, State]) -> State:
        time, state = at
        return exponential_step(system, system.decay(*at), time, time + interval, state)[1][0]

    found = jax.lax.map(stages, (times, starts))
    return found.map(lambda _, x: x.reshape(4 * len(times), *x.shape[2:]))


def worth_optimising(state: State) -> bool:
    """Past so many markers the kernel takes nearly all the time of a march."""
    markers = (
        math.prod(x.shape[-4:-1]) for part, x in state.items() if part.convected and part.turns
    )
    return sum(markers) <= 1200
