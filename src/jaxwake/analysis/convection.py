"""The inverse of convection along a filament, harmonic by harmonic."""

from functools import lru_cache

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex

from jaxwake.wake.age import AgeGrid

_BELOW, _ABOVE = 4, 3  # diagonals of the age stencil


def _row_order(grid: AgeGrid) -> np.ndarray:
    """The leading 3 × 3 block of D is singular. One swap is all the pivoting that it needs."""
    return np.array([0, 1, 3, 2, *range(4, grid.markers)])


@lru_cache(maxsize=16)
def _factors(
    grid: AgeGrid, frequencies: tuple[float, ...]
) -> Complex[np.ndarray, "row band harmonic"]:
    """LU factors of iω + D in band storage, with the rows in `_row_order`."""
    order = _row_order(grid)
    entries = grid.matrix()[order, 1:].tocoo()
    band = np.zeros((grid.markers + _BELOW, _BELOW + 1 + _ABOVE, len(frequencies)), complex)
    band[entries.row, entries.col - entries.row + _BELOW] = entries.data[:, None]
    rows = np.arange(grid.markers)
    band[rows, order - rows + _BELOW] += 1j * np.array(frequencies)
    for row in range(grid.markers):
        for down in range(1, _BELOW + 1):
            at = _BELOW - down
            band[row + down, at] /= band[row, _BELOW]
            band[row + down, at + 1 : at + 1 + _ABOVE] -= (
                band[row + down, at] * band[row, _BELOW + 1 :]
            )
    return band[: grid.markers]


def invert_convection(
    grid: AgeGrid, frequencies: np.ndarray, right: Complex[Array, "harmonic marker column"]
) -> Complex[Array, "harmonic marker column"]:
    """Solve (iω + D) x = right, with x = 0 at the release point."""
    band = _factors(grid, tuple(frequencies))[..., None]
    pivots = band[:, _BELOW]

    def sweep(weights: np.ndarray, values: Array, reverse: bool) -> Array:
        """`weights` apply to the results before this one, the latest first."""

        def substitute(before: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
            result = row[1] - sum(row[0][i] * before[i] for i in range(len(before)))
            return jnp.concatenate([result[None], before[:-1]]), result

        nothing = jnp.zeros((weights.shape[1], *values.shape[1:]), values.dtype)
        return jax.lax.scan(substitute, nothing, (weights, values), reverse=reverse)[1]

    lower = sweep(band[:, _BELOW - 1 :: -1], right.swapaxes(0, 1)[_row_order(grid)], reverse=False)
    return sweep(band[:, _BELOW + 1 :] / pivots[:, None], lower / pivots, reverse=True).swapaxes(
        0, 1
    )
