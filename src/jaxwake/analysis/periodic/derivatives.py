"""Derivatives of a converged orbit, by the implicit function theorem."""

from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array

from jaxwake.analysis.periodic.krylov import Vector, restarted_gmres
from jaxwake.analysis.periodic.orbit import (
    Inverse,
    OrbitEquations,
    Unknowns,
    flattened,
    preconditioned,
)
from jaxwake.compiling import compiled
from jaxwake.dynamics.loads import HubLoads
from jaxwake.state import State

Operator = Callable[[Vector], Vector]
# A pytree that takes changes of the parameters and unknowns to those of the misses and the orbit.
Linearised = Callable[[Vector, Vector], tuple[Vector, Vector]]
Found = tuple[Unknowns, State, tuple[HubLoads, ...]]  # a root, and its orbit's states and loads

_TOLERANCE = 1e-8
_KRYLOV_SIZE = 200
_CYCLES = 5


@eqx.filter_custom_jvp
def as_orbit(equations: OrbitEquations, found: Found, inverse: Inverse) -> Found:
    """What was `found`, with the derivatives that keep the `equations` satisfied."""
    return found


@as_orbit.def_jvp  # type: ignore[untyped-decorator]
def _as_orbit_jvp(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Found, Found]:
    (equations, _, inverse), found = primals, as_orbit(*primals)
    # None marks a parameter that is not differentiated.
    moved = jax.tree.map(lambda t: t is not None, tangents[0], is_leaf=lambda t: t is None)
    change = linearised_residual(*eqx.partition(equations, moved), found[0])
    return found, _orbit_change(change, inverse, found, tangents[0])


@compiled(optimise=False)
def linearised_residual(parameters: Any, fixed: Any, root: Unknowns) -> Linearised:
    """The equations are `parameters` and what is `fixed`. This part of a derivative runs once."""
    (given, as_parameters), (flat, as_unknowns) = ravel_pytree(parameters), flattened(root)

    def residual(given: Vector, flat: Vector) -> tuple[Vector, Vector]:
        misses, orbit = eqx.combine(as_parameters(given), fixed).residual(as_unknowns(flat))
        return flattened(misses)[0], ravel_pytree((orbit.states, orbit.hubs))[0]

    return jax.linearize(residual, given, flat)[1]


@compiled
def _orbit_change(linearised: Linearised, inverse: Inverse, found: Found, moves: Any) -> Found:
    """dx = −(∂F/∂x)⁻¹ (∂F/∂p) dp. Reverse mode transposes this into one adjoint solve.

    With the orbit's change dy, the equations for (dp, dx, dy) are triangular in blocks, and so is
    their transpose. Solving them as one takes a single copy of the linearised residual.
    """
    given, (flat, as_unknowns) = ravel_pytree(moves)[0], flattened(found[0])
    orbit, as_results = ravel_pytree(found[1:])
    change = jax.jit(lambda dp, dx: linearised(dp, dx))
    ends = len(given), len(given) + len(flat)

    def operator(vector: Vector) -> Vector:
        dp, dx, dy = jnp.split(vector, ends)
        misses, results = change(dp, dx)
        return jnp.concatenate([dp, misses, dy - results])

    precondition = partial(preconditioned, inverse, found[0])

    def transposed(vector: Vector) -> Vector:
        return jax.vjp(precondition, jnp.zeros_like(flat))[1](vector)[0]

    solution = jax.lax.custom_linear_solve(
        operator,
        jnp.pad(given, (0, len(flat) + len(orbit))),
        partial(_solve, precondition, ends, 1),
        partial(_solve, transposed, ends, -1),
    )
    _, dx, dy = jnp.split(solution, ends)
    states, hubs = as_results(dy)
    return as_unknowns(dx), states, hubs


def _solve(
    precondition: Operator, ends: tuple[int, int], order: int, operator: Operator, right: Vector
) -> Vector:
    """By substitution through the three blocks, in this `order`. The outer two are identities."""
    first, middle, last = jnp.split(right, ends)[::order]

    def affine(x: Vector, weight: Array) -> tuple[Vector, Vector]:
        blocks = [weight * first, x, jnp.zeros_like(last)]
        _, misses, other = jnp.split(operator(jnp.concatenate(blocks[::order])), ends)[::order]
        return precondition(misses - weight * middle), last - other

    zeros = jnp.zeros_like(middle), jnp.zeros_like(last)
    found = restarted_gmres(affine, zeros, _TOLERANCE, _KRYLOV_SIZE, _CYCLES)
    return jnp.concatenate([first, *found][::order])
