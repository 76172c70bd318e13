"""Derivatives of a converged orbit, by the implicit function theorem."""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
from jax.flatten_util import ravel_pytree

from jaxwake.analysis.krylov import Vector, restarted_gmres
from jaxwake.analysis.orbit import OrbitEquations, Unknowns

_TOLERANCE = 1e-8
_KRYLOV_SIZE = 200
_CYCLES = 5


class Linearised(NamedTuple):
    """The equations about one point, on flat vectors."""

    residual: Vector
    jacobian: Callable[[Vector], Vector]
    precondition: Callable[[Vector], Vector]


def linearise(equations: OrbitEquations, unknowns: Unknowns) -> Linearised:
    flat, unravel = ravel_pytree(unknowns)

    def residual(flat: Vector) -> tuple[Vector, Any]:
        misses, samples = equations.residual(unravel(flat))
        return ravel_pytree(misses)[0], samples

    value, jacobian, samples = jax.linearize(residual, flat, has_aux=True)
    inverse = equations.preconditioner(samples, unknowns[1])
    return Linearised(value, jacobian, lambda vector: ravel_pytree(inverse(unravel(vector)))[0])


@eqx.filter_custom_jvp
def as_root(equations: OrbitEquations, root: Unknowns) -> Unknowns:
    """`root` itself, but with the derivative that keeps the `equations` satisfied."""
    return root


@as_root.def_jvp
def _as_root_jvp(primals: tuple, tangents: tuple) -> tuple[Unknowns, Unknowns]:
    equations, root = primals
    root = as_root(equations, root)
    return root, _root_tangent(equations, root, tangents[0])


@eqx.filter_jit
def _root_tangent(equations: OrbitEquations, root: Unknowns, tangent: Any) -> Unknowns:
    """dx = −(∂F/∂x)⁻¹ (∂F/∂p) dp. Reverse mode transposes this into one adjoint solve."""
    _, forcing = eqx.filter_jvp(
        lambda e: ravel_pytree(e.residual(root)[0])[0], (equations,), (tangent,)
    )
    flat, unravel = ravel_pytree(root)
    if forcing is None:
        return unravel(0 * flat)
    here = linearise(equations, root)

    def solver(precondition: Callable[[Vector], Vector]) -> Callable:
        def solve(jacobian: Callable[[Vector], Vector], right: Vector) -> Vector:
            return restarted_gmres(
                lambda v: precondition(jacobian(v)),
                precondition(right),
                _TOLERANCE,
                _KRYLOV_SIZE,
                _CYCLES,
            )

        return solve

    def transposed(vector: Vector) -> Vector:
        return jax.vjp(here.precondition, 0 * flat)[1](vector)[0]

    solvers = solver(here.precondition), solver(transposed)
    return unravel(jax.lax.custom_linear_solve(here.jacobian, -forcing, *solvers))
