"""The wake-age grid, and convection along it by the method of lines."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array, Bool, Float, Int

# Rows of 12 Δζ ∂/∂ζ: the five-point, fourth-order upwind-biased scheme 5PBU4 of Betoney, Celi
# and Leishman, 35th European Rotorcraft Forum, 2009. The first weight of each row applies to
# points 0, 0, i − 3 and N − 4.
_POINT_1 = (-3, -10, 18, -6, 1)
_POINT_2 = (1, -8, 0, 8, -1)
_INTERIOR = (-1, 6, -18, 10, 3)
_POINT_N = (3, -16, 36, -48, 25)


@dataclass(frozen=True)
class AgeGrid:
    """Points 0…N along a filament. Point 0 lies on the blade; points 1…N are states."""

    per_turn: int
    markers: int  # N, at least 4

    @property
    def step(self) -> float:
        return 2 * np.pi / self.per_turn

    @property
    def ages(self) -> Float[np.ndarray, " age"]:
        return self.step * np.arange(self.markers + 1)

    @property
    def segment_ages(self) -> Float[np.ndarray, " segment"]:
        return self.ages[1:] - self.step / 2

    @property
    def shorter(self) -> "AgeGrid":
        """Without the last turn."""
        return AgeGrid(self.per_turn, self.markers - self.per_turn)

    def derivative(
        self, values: Float[Array, "... age"], axis: int = -1, cut: Bool[Array, ""] | None = None
    ) -> Array:
        """∂/∂ζ at points 1…N, from the values at points 0…N.

        If it is `cut`, the points of the `shorter` grid get what that grid would give them.
        """
        n = self.markers
        values = jnp.moveaxis(values, axis, 0)

        def rows(weights: tuple[int, ...], first: int, count: int) -> Array:
            terms = (w * values[first + k : first + k + count] for k, w in enumerate(weights))
            return jnp.asarray(sum(terms))

        interior = [rows(_INTERIOR, 0, n - 3)]
        if cut is not None:
            m = self.shorter.markers
            at_cut = jnp.where(cut, rows(_POINT_N, m - 4, 1), interior[0][m - 3 : m - 2])
            interior = [interior[0][: m - 3], at_cut, interior[0][m - 2 :]]
        blocks = [rows(_POINT_1, 0, 1), rows(_POINT_2, 0, 1), *interior, rows(_POINT_N, n - 4, 1)]
        return jnp.moveaxis(jnp.concatenate(blocks), 0, axis) / (12 * self.step)

    def stencil(self) -> tuple[Float[np.ndarray, "marker 5"], Int[np.ndarray, "marker 5"]]:
        """The weights in each row of `derivative`, and the points to which they apply."""
        n = self.markers
        weights = np.array([_POINT_1, _POINT_2, *[_INTERIOR] * (n - 3), _POINT_N])
        points = np.array([0, 0, *range(n - 3), n - 4])[:, None] + np.arange(5)
        return weights / (12 * self.step), points

    def matrix(self) -> "scipy.sparse.csr_array":
        """`derivative` as an N × (N + 1) matrix."""
        n, (weights, points) = self.markers, self.stencil()
        entries = weights.ravel(), (np.repeat(np.arange(n), 5), points.ravel())
        return scipy.sparse.csr_array(entries, shape=(n, n + 1))
