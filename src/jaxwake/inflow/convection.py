"""The inverse of convection along a filament, harmonic by harmonic."""

from typing import ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex

from jaxwake.inflow.age import AgeGrid
from jaxwake.inflow.basis import Basis
from jaxwake.inverse import inverted

_BELOW, _ABOVE = 4, 3  # diagonals of the age stencil


def _row_order(markers: int) -> np.ndarray:
    """The leading 3 × 3 block of D is singular. One swap is all the pivoting that it needs."""
    return np.array([0, 1, 3, 2, *range(4, markers)])


def _eliminate(window: Array, incoming: Array) -> tuple[Array, Array]:
    """Clear the column below the first of the rows in `window`, which is then finished."""
    pivot, *below = *window, incoming
    for down, row in enumerate(below, start=1):
        at = _BELOW - down
        factor = row[at] / pivot[_BELOW]
        middle = row[at + 1 : at + 1 + _ABOVE] - factor * pivot[_BELOW + 1 :]
        below[down - 1] = jnp.concatenate([row[:at], factor[None], middle, row[at + 1 + _ABOVE :]])
    return jnp.stack(below), pivot


def _sweep(weights: Array, values: Array, reverse: bool) -> Array:
    """Substitution; `weights` apply to the results before this one, the latest first."""

    def substitute(before: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
        result = row[1] - sum(row[0][i] * before[i] for i in range(len(before)))
        return jnp.concatenate([result[None], before[:-1]]), result

    nothing = jnp.zeros((weights.shape[1], *values.shape[1:]), values.dtype)
    return jax.lax.scan(substitute, nothing, (weights, values), reverse=reverse)[1]


class Convection(eqx.Module):
    """Solves (s + D) x = b for several complex s, with x = 0 at the release point."""

    reach: ClassVar[int] = 3  # markers whose stencil includes the release point

    factors: Complex[Array, "marker band harmonic"]  # L and U in band storage

    def __init__(self, grid: AgeGrid, shifts: Complex[Array, " harmonic"]) -> None:
        rows, order = np.arange(grid.markers), _row_order(grid.markers)
        entries = grid.matrix()[order, 1:].tocoo()
        stencil, identity = np.zeros((2, grid.markers + _BELOW, _BELOW + 1 + _ABOVE, 1))
        stencil[entries.row, entries.col - entries.row + _BELOW, 0] = entries.data
        identity[rows, order - rows + _BELOW] = 1
        band = jnp.asarray(stencil + identity * shifts)
        self.factors = jax.lax.scan(_eliminate, band[:_BELOW], band[_BELOW:])[1]

    def solve(
        self, right: Complex[Array, "marker harmonic column"]
    ) -> Complex[Array, "marker harmonic column"]:
        band = self.factors[..., None]
        scale = 1 / band[:, _BELOW]
        lower = _sweep(band[:, _BELOW - 1 :: -1], right[_row_order(len(right))], reverse=False)
        return _sweep(band[:, _BELOW + 1 :] * scale[:, None], lower * scale, reverse=True)


class ReducedConvection(eqx.Module):
    """The same for the coefficients of a reduced wake."""

    reach: ClassVar[None] = None  # every coefficient feels the release point

    inverse: Complex[Array, "harmonic mode mode"]

    def __init__(self, grid: AgeGrid, basis: Basis, shifts: Complex[Array, " harmonic"]) -> None:
        matrix = basis.convection(grid)
        self.inverse = inverted(matrix + shifts[:, None, None] * np.eye(len(matrix)))

    def solve(
        self, right: Complex[Array, "mode harmonic column"]
    ) -> Complex[Array, "mode harmonic column"]:
        return jnp.einsum("hij,jhc->ihc", self.inverse, right)
