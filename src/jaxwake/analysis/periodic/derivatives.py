"""Derivatives of a converged orbit, by the implicit function theorem."""

from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp

from jaxwake.analysis.periodic.krylov import Vector, restarted_gmres
from jaxwake.analysis.periodic.orbit import (
    Inverse,
    OrbitEquations,
    Unknowns,
    flattened,
    preconditioned,
)
from jaxwake.dynamics.loads import HubLoads
from jaxwake.state import State

Operator = Callable[[Vector], Vector]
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
    """dx = −(∂F/∂x)⁻¹ (∂F/∂p) dp. Reverse mode transposes this into one adjoint solve."""
    (equations, _, inverse), found = primals, as_orbit(*primals)
    # None marks a parameter that is not differentiated.
    moved = jax.tree.map(lambda t: t is not None, tangents[0], is_leaf=lambda t: t is None)
    parameters, fixed = eqx.partition(equations, moved)
    flat, unravel = flattened(found[0])

    def residual(parameters: Any, flat: Vector) -> tuple[Vector, tuple[Any, ...]]:
        misses, orbit = eqx.combine(parameters, fixed).residual(unravel(flat))
        return flattened(misses)[0], (orbit.states, orbit.hubs)

    _, change = jax.linearize(residual, parameters, flat)
    still = jax.tree.map(jnp.zeros_like, parameters)
    precondition = partial(preconditioned, inverse, found[0])

    def transposed(vector: Vector) -> Vector:
        return jax.vjp(precondition, jnp.zeros_like(flat))[1](vector)[0]

    step = jax.lax.custom_linear_solve(
        lambda vector: change(still, vector)[0],
        -change(tangents[0], jnp.zeros_like(flat))[0],
        partial(_solve, precondition),
        partial(_solve, transposed),
    )
    states, hubs = change(tangents[0], step)[1]
    return found, (unravel(step), states, hubs)


def _solve(precondition: Operator, jacobian: Operator, right: Vector) -> Vector:
    return restarted_gmres(
        lambda v: precondition(jacobian(v)), precondition(right), _TOLERANCE, _KRYLOV_SIZE, _CYCLES
    )
