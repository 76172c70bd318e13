"""The first derivative of a converged solution, by the implicit function theorem.

The partial derivatives of each station's equations are central differences, good to about 10⁻⁸.
Differentiating the closures automatically would add minutes of compiling.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxwake.airfoil.solver import coupling, layer
from jaxwake.airfoil.solver.coupling import Problem, State
from jaxwake.compiling import compiled


@jax.custom_jvp
def _root(problem: Problem, root: State) -> State:
    return root


@compiled
def differentiable(problem: Problem, root: State) -> State:
    """`root`, as a function of the `problem` that it solves."""
    return _root(problem, root)


@_root.defjvp
def _root_tangent(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[State, State]:
    problem, root = primals
    partials = _partials(problem, root)

    def residual(problem: Problem) -> State:
        change = jnp.sum(partials[..., 10:] * _parameters(problem, root)[:, None], axis=-1)
        return coupling.with_coupling(problem, root, change)

    change = jax.jvp(residual, (problem,), (tangents[0],))[1]
    factors = coupling.factorize(problem, root, partials[..., :10])
    return root, -coupling.solve_linear(factors, change)


def _parameters(problem: Problem, state: State) -> Float[Array, "station 12"]:
    """Every number, besides the state, on which a station's equations depend."""
    _, interval = coupling.intervals(problem, state)
    numbers = interval.length, interval.tripped, interval.dead_air, interval.rate, *problem.fluid
    return jnp.column_stack([*jnp.broadcast_arrays(*numbers), interval.history])


def _partials(problem: Problem, state: State) -> Float[Array, "station 4 22"]:
    """In the station upstream, the station itself and the parameters."""
    upstream, interval = coupling.intervals(problem, state)
    inputs = jnp.column_stack([state[upstream], state, _parameters(problem, state)])
    steps = 1e-6 * (jnp.abs(inputs) + 0.01)
    shifted = inputs + steps * np.stack([np.eye(22), -np.eye(22)])[:, :, None]

    length, tripped, dead_air, rate, *numbers = jnp.moveaxis(shifted[..., 10:17], -1, 0)
    fluid = layer.Fluid(*numbers)
    interval = interval._replace(
        length=length, tripped=tripped, dead_air=dead_air, rate=rate, history=shifted[..., 17:]
    )
    ends = layer.evaluate(jnp.stack([shifted[..., :5], shifted[..., 5:10]]), interval.wake, fluid)
    one, two = jax.tree.map(lambda x: x[0], ends), jax.tree.map(lambda x: x[1], ends)
    above, below = layer.interval_residual(one, two, interval, fluid)
    return jnp.moveaxis(above - below, 0, -1) / (2 * steps[:, None])
