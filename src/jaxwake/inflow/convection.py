"""The inverse of convection along a filament, harmonic by harmonic."""

from typing import ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Complex, Float

from jaxwake.inflow.age import AgeGrid
from jaxwake.inflow.basis import Basis
from jaxwake.inverse import inverted

_BELOW, _ABOVE = 4, 3  # diagonals of the age stencil


def _row_order(markers: int) -> np.ndarray:
    """The leading 3 × 3 block of D is singular. One swap is all the pivoting that it needs."""
    return np.array([0, 1, 3, 2, *range(4, markers)])


def _band(grid: AgeGrid, markers: int) -> Float[np.ndarray, "2 row band 1"]:
    """D and the identity, for so many `markers`; beyond the `grid`, D is the identity too."""
    rows, order, (weights, points) = np.arange(markers), _row_order(markers), grid.stencil()
    both = np.zeros((2, markers + _BELOW, _BELOW + 1 + _ABOVE, 1))
    row, entry = np.nonzero(points[order[: grid.markers]])  # point 0 is no state
    both[0, row, points[order[row], entry] - 1 - row + _BELOW, 0] = weights[order[row], entry]
    both[0, grid.markers : markers, _BELOW] = 1
    both[1, rows, order - rows + _BELOW] = 1
    return both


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

    def __init__(
        self, grid: AgeGrid, shifts: Complex[Array, " harmonic"], cut: Bool[Array, ""] | None = None
    ) -> None:
        """`cut` is as in `AgeGrid.derivative`; no marker then acts on one of the last turn."""
        stencil, identity = _band(grid, grid.markers)
        if cut is not None:
            stencil = jnp.where(cut, _band(grid.shorter, grid.markers)[0], stencil)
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
