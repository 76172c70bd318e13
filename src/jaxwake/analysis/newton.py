"""Newton–Krylov iteration on the orbit equations, with pseudo-transient continuation."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float, Int

from jaxwake.analysis.krylov import Vector, gmres
from jaxwake.analysis.orbit import OrbitEquations, Unknowns
from jaxwake.analysis.preconditioner import Preconditioner
from jaxwake.compiling import quick_jit
from jaxwake.tracing import is_traced

_KRYLOV_SIZE = 60


class Linearised(eqx.Module):
    """The equations about one point, on flat vectors."""

    residual: Vector
    jacobian: Callable[[Vector], Vector]
    precondition: Callable[[Vector], Vector]


def linearise(equations: OrbitEquations, unknowns: Unknowns) -> Linearised:
    flat, unravel = ravel_pytree(unknowns)

    def residual(flat: Vector) -> tuple[Vector, Any]:
        misses, sampled = equations.residual(unravel(flat))
        return ravel_pytree(misses)[0], sampled

    value, jacobian, sampled = jax.linearize(residual, flat, has_aux=True)
    inverse = Preconditioner(equations, unknowns, sampled)
    return Linearised(value, jacobian, lambda vector: ravel_pytree(inverse(unravel(vector)))[0])


class Iterate(eqx.Module):
    unknowns: Unknowns  # the last point that was evaluated
    step: Unknowns  # from there to the next one
    residual: Float[Array, ""]  # its largest entry
    error: Float[Array, ""]  # RMS of the preconditioned residual: about the distance to the root
    shift: Float[Array, ""]
    iterations: Int[Array, ""]
    products: Int[Array, ""]

    @classmethod
    def at(cls, unknowns: Unknowns) -> "Iterate":
        unknown, none = jnp.array(jnp.inf, float), jnp.zeros((), int)
        still = jax.tree.map(jnp.zeros_like, unknowns)
        return cls(unknowns, still, unknown, unknown, jnp.zeros(()), none, none)


@quick_jit
def newton_step(equations: OrbitEquations, last: Iterate, tolerance: Array, T: Any) -> Iterate:
    trial = jax.tree.map(jnp.add, last.unknowns, last.step)
    flat, unravel = ravel_pytree(trial)
    here = linearise(equations, trial)
    right = -here.precondition(here.residual)
    residual, error = jnp.abs(here.residual).max(), jnp.sqrt(jnp.mean(right**2))
    accept = error < T["grow"] * last.error

    shift = T["shift"] * error
    forcing = jnp.clip(T["force"] * jnp.sqrt(error), 0.3 * tolerance / residual, T["fmax"])
    skip = ~accept | (residual < tolerance)
    solved = gmres(
        lambda v: here.precondition(here.jacobian(v)) + shift * v,
        right,
        jnp.where(skip, 1, forcing),
        _KRYLOV_SIZE,
    )
    largest = jnp.sqrt(jnp.mean(solved.solution**2))
    step = solved.solution * jnp.minimum(1, T["cap"] / jnp.maximum(largest, 1e-300))
    counts = last.iterations + 1, last.products + solved.products
    advanced = Iterate(trial, unravel(step), residual, error, shift, *counts)
    shorter = jax.tree.map(lambda x: 0.3 * x, last.step)
    retreated = Iterate(last.unknowns, shorter, last.residual, last.error, last.shift, *counts)
    return jax.tree.map(lambda a, b: jnp.where(accept, a, b), advanced, retreated)


TUNE = dict(grow=3.0, shift=10.0, force=1.0, fmax=0.1, cap=0.1)


def find_root(
    equations: OrbitEquations,
    guess: Unknowns,
    tolerance: Array,
    max_steps: Array,
    report: Callable[[Iterate], None],
) -> Iterate:
    """Iterate until the residual is below `tolerance`; `report` sees each step unless traced."""

    def unfinished(now: Iterate) -> Array:
        return ~(now.residual < tolerance) & (now.iterations < max_steps)

    def advance(now: Iterate) -> Iterate:
        return newton_step(equations, now, tolerance, {k: jnp.asarray(v) for k, v in TUNE.items()})

    now = Iterate.at(guess)
    if is_traced((equations, guess)):
        return jax.lax.while_loop(unfinished, advance, now)
    while unfinished(now):
        now = advance(now)
        report(now)
    return now
