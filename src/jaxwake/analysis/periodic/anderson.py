"""Anderson's acceleration of a fixed-point iteration (J. ACM 12, 1965)."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, ScalarLike

from jaxwake.analysis.periodic.krylov import Vector

_REGULARISATION = 1e-7  # of the least-squares problem, whose columns have unit length


class Anderson(eqx.Module):
    """Secant pairs from the latest iterations, in a ring; unused rows are zero."""

    point: Vector
    correction: Vector
    point_changes: Float[Array, "memory n"]
    correction_changes: Float[Array, "memory n"]  # scaled to unit length, with the points'
    products: Float[Array, "memory memory"]  # of those with each other
    count: Int[Array, ""]

    @classmethod
    def empty(cls, size: int, memory: int) -> "Anderson":
        vector, rows = jnp.zeros(size), jnp.zeros((memory, size))
        return cls(vector, vector, rows, rows, jnp.zeros((memory, memory)), jnp.zeros((), int))

    def step(
        self, point: Vector, correction: Vector, mixing: ScalarLike
    ) -> tuple["Anderson", Vector]:
        """The step from `point`, given the plain iteration's `correction` there."""
        memory = len(self.products)
        row, change = self.count % memory, correction - self.correction
        length = jnp.linalg.norm(change)
        scale = jnp.where((self.count > 0) & (length > 0), 1 / length, 0)
        points = self.point_changes.at[row].set(scale * (point - self.point))
        corrections = self.correction_changes.at[row].set(scale * change)
        overlaps = corrections @ corrections[row]
        products = self.products.at[row].set(overlaps).at[:, row].set(overlaps)

        system = products + _REGULARISATION * jnp.eye(memory)
        weights = jnp.linalg.solve(system, corrections @ correction)
        step = mixing * (correction - weights @ corrections) - weights @ points
        return Anderson(point, correction, points, corrections, products, self.count + 1), step
