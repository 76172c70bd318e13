"""The default time stepper: Runge–Kutta, exact for the sections' fast decay."""

from collections.abc import Callable
from typing import Any, ClassVar

import diffrax
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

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


def stage_weights(z: Float[Array, "..."]) -> Float[Array, "next stage ..."]:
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


class ExponentialRK4(diffrax.AbstractSolver):
    """Krogstad's fourth-order exponential Runge–Kutta method (J. Comput. Phys. 203, 2005).

    `decay(t, y, args)` gives a rate k for each state, with the structure of y; a leaf may be a
    scalar. The part −k y of the right-hand side is integrated exactly over each step, so it does
    not limit the step. Where k = 0 this is the classical Runge–Kutta method.
    """

    decay: Callable[[Any, PyTree, Any], PyTree]

    term_structure: ClassVar = diffrax.AbstractTerm
    interpolation_cls: ClassVar = diffrax.LocalLinearInterpolation

    def order(self, terms: diffrax.AbstractTerm) -> int:
        return 4

    def init(self, terms: Any, t0: Any, t1: Any, y0: PyTree, args: Any) -> None:
        return None

    def func(self, terms: diffrax.AbstractTerm, t0: Any, y0: PyTree, args: Any) -> PyTree:
        return terms.vf(t0, y0, args)

    def step(
        self,
        terms: diffrax.AbstractTerm,
        t0: Any,
        t1: Any,
        y0: PyTree,
        args: Any,
        solver_state: None,
        made_jump: Any,
    ) -> tuple[PyTree, None, dict[str, PyTree], None, Any]:
        y1, _ = self.stages(terms, t0, t1, y0, args)
        return y1, None, {"y0": y0, "y1": y1}, None, diffrax.RESULTS.successful

    def stages(
        self, terms: diffrax.AbstractTerm, t0: Any, t1: Any, y0: PyTree, args: Any
    ) -> tuple[PyTree, PyTree]:
        """The state after one step, and the four at which the slopes were taken."""
        step, decay = t1 - t0, self.decay(t0, y0, args)
        tableau = jax.tree.map(lambda k: stage_weights(-step * k), decay)

        # One loop over the stages compiles the right-hand side once, not four times.
        def stage(carry: tuple[PyTree, PyTree], this: tuple[Array, Array, PyTree]) -> tuple:
            (y, slopes), (index, fraction, weights) = carry, this

            def record(slopes: Array, rate: Array, k: Array, y: Array, y0: Array) -> Array:
                return slopes.at[index].set(rate + k * (y - y0))

            def combine(y0: Array, weights: Array, slopes: Array) -> Array:
                return y0 + step * sum(weights[i] * slopes[i] for i in range(4))

            rate = terms.vf(_inside(t0, t1, fraction), y, args)
            slopes = jax.tree.map(record, slopes, rate, decay, y, y0)
            return (jax.tree.map(combine, y0, weights, slopes), slopes), y

        slopes = jax.tree.map(lambda y: jnp.zeros((4, *y.shape), y.dtype), y0)
        stages = jnp.arange(4), jnp.array(STAGE_TIMES), tableau
        visited: PyTree
        (y1, _), visited = jax.lax.scan(stage, (y0, slopes), stages)
        return y1, visited


def _inside(t0: Array, t1: Array, fraction: Array) -> Array:
    """A stage's time, kept just inside the step so that a table's corner there is on one side."""
    return t0 + jnp.clip(fraction, 1e-10, 1 - 1e-10) * (t1 - t0)
