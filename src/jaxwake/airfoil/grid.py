"""Piecewise cubics in angle on a grid of Mach and Reynolds numbers: the form every table takes."""

import math
from collections.abc import Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array, ArrayLike, Float, Int

from jaxwake.airfoil.polar import Coefficients, LiftLine, broadcast_floats, wrap_angle
from jaxwake.errors import InputError

MAX_CELLS = 2_000_000  # sections × Reynolds numbers × Mach numbers × angles; 96 bytes each


class Grid(eqx.Module):
    """Tables of one or more sections on shared axes.

    Everything stored is linear in the coefficients, so a weighted sum over sections is again a
    table. With several sections, the last axis of the arguments runs over them.
    """

    alpha: Float[Array, " angle"]  # rad, from −π to π
    mach: Float[Array, " mach"]
    reynolds: Float[Array, " reynolds"]
    # cl, cd and cm in rising powers of the distance from the interval's first angle
    cubics: Float[Array, "section reynolds mach angle-1 4 3"]
    # lift slope, and slope × zero-lift angle
    lines: Float[Array, "section reynolds mach 2"]

    def coefficients(self, alpha: ArrayLike, mach: ArrayLike, reynolds: ArrayLike) -> Coefficients:
        alpha, mach, reynolds = broadcast_floats(alpha, mach, reynolds)
        alpha, angles = wrap_angle(alpha), jnp.asarray(self.alpha, alpha.dtype)
        interval = _interval(angles, alpha)
        offset = (alpha - _take(angles, interval))[..., None]
        table = self.cubics.reshape(-1, 12)
        cubic = self._interpolate(table, angles.size - 1, interval, mach, reynolds)
        values = cubic[..., 9:]
        for start in (6, 3, 0):
            values = cubic[..., start : start + 3] + offset * values
        return values[..., 0], values[..., 1], values[..., 2]

    def lift_line(self, mach: ArrayLike, reynolds: ArrayLike) -> LiftLine:
        """Lift slope, and its product with the zero-lift angle."""
        mach, reynolds = broadcast_floats(mach, reynolds)
        first = jnp.zeros(mach.shape, dtype=jnp.int32)
        line = self._interpolate(self.lines.reshape(-1, 2), 1, first, mach, reynolds)
        return line[..., 0], line[..., 1]

    def _interpolate(
        self,
        table: Float[Array, "row column"],
        stride: int,
        row: Int[Array, "..."],
        mach: Float[Array, "..."],
        reynolds: Float[Array, "..."],
    ) -> Float[Array, "... column"]:
        """Rows of a flattened table, linear in Mach number and log Re, read by a single gather."""
        dtype, corners, parts = mach.dtype, np.zeros(1, dtype=np.int32), []
        for axis, value, scale in ((self.mach, mach, None), (self.reynolds, reynolds, jnp.log)):
            if axis.size > 1:
                axis = jnp.asarray(axis, dtype)
                # Unlike clip, this keeps the whole inward slope at an end of the axis.
                value = jnp.where(value < axis[0], axis[0], value)
                value = jnp.where(value > axis[-1], axis[-1], value)
                if scale is not None:
                    axis, value = scale(axis), scale(value)
                index = _interval(axis, value)
                parts.append((value - _take(axis, index)) / _take(jnp.diff(axis), index))
                row = row + stride * index
                corners = np.concatenate([corners, corners + stride])
            stride *= axis.size
        if len(self.lines) > 1:
            sections = np.arange(len(self.lines), dtype=np.int32)
            row = row + np.broadcast_to(stride * sections, row.shape)
        rows = row[..., None] + corners.reshape((1,) * row.ndim + (-1,))
        values = _take(table, rows).astype(dtype)
        for part in reversed(parts):
            low, high = jnp.split(values, 2, axis=-2)
            values = low + part[..., None, None] * (high - low)
        return values[..., 0, :]


def _take(table: Array, rows: Array) -> Array:
    return jnp.take(table, rows, axis=0, mode="clip")


def _interval(axis: Float[Array, " point"], value: Float[Array, "..."]) -> Int[Array, "..."]:
    if axis.size == 2:
        return jnp.zeros(value.shape, dtype=jnp.int32)
    # Counting fuses into one small kernel; bisection needs a loop, which only long axes repay.
    method = "compare_all" if axis.size <= 1024 else "scan"
    return jnp.searchsorted(axis[1:-1], value, side="right", method=method)


def zero_lift_angle(slope: Array, product: Array) -> Array:
    """The angle in `product` = slope × angle; zero where there is no slope."""
    flat = jnp.abs(slope) < 1e-9
    return jnp.where(flat, 0.0, product / jnp.where(flat, 1.0, slope))


def to_device(array: np.ndarray) -> Array:
    """A concrete array even while a caller is being traced; nothing is compiled for its shape."""
    with jax.ensure_compile_time_eval():
        return jax.device_put(array)


def check_size(name: str, sections: int, reynolds: int, mach: int, angles: int) -> None:
    if sections * reynolds * mach * angles > MAX_CELLS:
        raise InputError(
            f"{name}: {sections} section(s) × {reynolds} Reynolds numbers × {mach} Mach numbers × "
            f"{angles} distinct angles exceed the limit of {MAX_CELLS:,} entries. Use fewer "
            "tables, or give them the same angles."
        )


def cubics_at(curve: "scipy.interpolate.PPoly", alpha: Float[np.ndarray, " angle"]) -> np.ndarray:
    """The same curve on finer intervals, in rising powers: shape (angle − 1, 4, ...)."""
    return np.stack([curve(alpha[:-1], order) / math.factorial(order) for order in range(4)], 1)


def hat_weights(new: np.ndarray, old: np.ndarray) -> Float[np.ndarray, "new old"]:
    """The matrix that interpolates linearly from the axis `old` to `new`, holding the ends."""
    return np.stack([np.interp(new, old, unit) for unit in np.eye(len(old))], axis=1)


def shared_axis(axes: Sequence[ArrayLike]) -> np.ndarray:
    """Every point of the axes; an axis of one point stands for all values and adds none."""
    arrays = [np.asarray(axis, dtype=float) for axis in axes]
    return np.unique(np.concatenate([axis for axis in arrays if axis.size > 1] or arrays[:1]))


def join_grids(grids: Sequence[Grid]) -> Grid:
    """Grids of one section each as one grid. No curve changes: each axis only gains points."""
    alpha = shared_axis([grid.alpha for grid in grids])
    mach = shared_axis([grid.mach for grid in grids])
    reynolds = shared_axis([grid.reynolds for grid in grids])
    check_size("the blade's airfoils", len(grids), reynolds.size, mach.size, alpha.size)
    cubics, lines = [], []
    for grid in grids:
        by_mach = hat_weights(mach, np.asarray(grid.mach))
        by_reynolds = hat_weights(np.log(reynolds), np.log(np.asarray(grid.reynolds, dtype=float)))
        falling_powers = np.asarray(grid.cubics)[0].transpose(3, 2, 0, 1, 4)[::-1]
        finer = cubics_at(scipy.interpolate.PPoly(falling_powers, np.asarray(grid.alpha)), alpha)
        cubics.append(np.einsum("Rr,Mm,aprmc->RMapc", by_reynolds, by_mach, finer, optimize=True))
        lines.append(np.einsum("Rr,Mm,rmc->RMc", by_reynolds, by_mach, np.asarray(grid.lines)[0]))
    arrays = alpha, mach, reynolds, np.stack(cubics), np.stack(lines)
    return Grid(*map(to_device, arrays))
