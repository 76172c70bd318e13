"""The method of Hilber, Hughes and Taylor (1977), for a first-order system f(y, y′, t) = 0."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

from jaxwake.analysis.periodic.krylov import Vector, gmres

Residual = Callable[[Any, Any, Any], Any]  # of y, y′ and t

_NEWTON_STEPS, _KRYLOV_SIZE = 12, 80
_TOLERANCE = 1e-9  # of the last step's largest entry, over 1 + that of the unknowns


def newton_root(
    function: Callable[[Vector], Vector], guess: Vector
) -> tuple[Vector, Bool[Array, ""]]:
    """Newton–GMRES from a good guess, and whether it converged."""

    def improve(carry: tuple[Vector, Array, Array]) -> tuple[Vector, Array, Array]:
        x, _, count = carry
        miss, jacobian = jax.linearize(function, x)
        enough = _TOLERANCE * (1 + jnp.abs(x).max())
        # Always one product at least: near the root, XLA may round `miss` anew for each use.
        accuracy = jnp.clip(0.5 * enough / jnp.linalg.norm(miss), 1e-4, 0.5)
        step = gmres(jacobian, -miss, accuracy, min(_KRYLOV_SIZE, len(x)))
        # Round-off keeps a stiff residual large, but not the step that it asks for.
        solved = jnp.abs(step.remainder).max() < enough + 1e-3 * jnp.abs(miss).max()
        found = solved & (jnp.abs(step.solution).max() < enough)
        return x + step.solution, found, count + 1

    start = guess, jnp.array(False), jnp.zeros((), int)
    return jax.lax.while_loop(lambda c: ~c[1] & (c[2] < _NEWTON_STEPS), improve, start)[:2]


def hht_step(
    residual: Residual, alpha: float, start: Array, end: Array, now: tuple[Vector, Vector, Vector]
) -> tuple[tuple[Vector, Vector, Vector], Bool[Array, ""]]:
    """From y, y′ and y″ at `start` to those at `end`, by Newmark's formulas.

    The method is of second order, and damps the fastest modes by (1 + α)/(1 − α) in each step.
    Its weighted residual (1 + α) f₁ − α f₀ is f₁ here, since f₀ = 0.
    """
    (y, rate, curvature), step = now, end - start
    gamma, beta = 0.5 - alpha, (1 - alpha) ** 2 / 4

    def later(new_rate: Vector) -> tuple[Vector, Vector, Vector]:
        new_curvature = curvature + ((new_rate - rate) / step - curvature) / gamma
        mean = (0.5 - beta) * curvature + beta * new_curvature
        return y + step * rate + step**2 * mean, new_rate, new_curvature

    root, found = newton_root(lambda guess: residual(*later(guess)[:2], end), rate)
    return later(root), found
