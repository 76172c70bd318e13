"""Solving the boundary layer's own equations, one station after another.

Newton's method on the whole system moves transition and separation by about one station per
iteration. A march between iterations puts them where the present edge speed wants them.
"""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxwake.airfoil.solver import coupling, layer
from jaxwake.airfoil.solver.coupling import DIFFERENCE, SHIFTS, Problem, State
from jaxwake.airfoil.solver.layer import SPEED, Station

_ITERATIONS = 16
_TOLERANCE = 0.05  # of the largest change; Newton's method on the whole system does the rest
_YIELD = 2.0  # δu/u per δ(δ*)/Δs
_LARGEST_CHANGE = (0.5, 0.5, 1e3, 1.0, 0.2)


def march(problem: Problem, state: State, fresh: Array) -> State:
    """`state`, with the layer's equations met at each station where a solution is found.

    Neither u nor δ* is held, since either can leave no solution: u yields to δ*, much as the outer
    flow would. With `fresh`, only the speeds of `state` mean anything.
    """
    fluid, start, stagnation = problem.fluid, coupling.junction(state), coupling.last_upper(state)
    _, intervals = coupling.intervals(problem, state)
    order = coupling.downstream_order(state)

    def advance(carried: tuple[Station, Station], i: Array) -> tuple[tuple[Any, ...], Station]:
        before, upper_edge = carried
        upper_edge = jnp.where(i == stagnation + 1, before, upper_edge)
        first = (i == stagnation) | (i == stagnation + 1)
        before = jnp.where(first, state[2 * stagnation + 1 - i], before)
        interval = jax.tree.map(lambda value: value[i], intervals)
        given = jnp.where(fresh, before.at[SPEED].set(state[i, SPEED]), state[i])
        yielding = jnp.where(first, 0.0, _YIELD / interval.length)
        target = layer.displacement_thickness(given)

        def iterate(carried: tuple[Any, ...]) -> tuple[Any, ...]:
            station, count, _ = carried
            trials = station + SHIFTS
            local = layer.evaluate(jnp.vstack([before, trials]), interval.wake, fluid)
            one, two = jax.tree.map(lambda x: x[0], local), jax.tree.map(lambda x: x[1:], local)
            law = trials[:, SPEED] - given[SPEED] * (
                1 + yielding * (two.momentum * two.shape - target)
            )
            values = jnp.column_stack([layer.interval_residual(one, two, interval, fluid), law])
            change = -jnp.linalg.solve((values[1:] - values[0]).T / DIFFERENCE, values[0])
            size = jnp.max(jnp.abs(change) / jnp.array(_LARGEST_CHANGE))
            return station + change / jnp.maximum(size, 1.0), count + 1, size

        station, _, size = jax.lax.while_loop(
            lambda carried: (carried[1] < _ITERATIONS) & (carried[2] > _TOLERANCE) & (i != start),
            iterate,
            (given, 0, jnp.inf),
        )
        station = jnp.where(size <= _TOLERANCE, station, given)
        station = jnp.where(i == start, layer.merge(upper_edge, before), station)
        return (station, upper_edge), station

    return jax.lax.scan(advance, (state[0], state[0]), order)[1][order]
