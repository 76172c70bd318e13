"""Polars computed from an airfoil's shape, and kept on disk so that each is computed once."""

import hashlib
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from jaxtyping import ArrayLike, Float
from scipy.interpolate import PchipInterpolator

from jaxwake.airfoil import Sweep, TablePolar, solver
from jaxwake.disk import atomic_write, cache_folder
from jaxwake.errors import InputError, warn

_ANGLES_DEG = np.arange(-24.0, 25.0)
_MACH_NUMBERS = 0.0, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7
_LEAST_CONVERGED = 0.75

Rows = Float[np.ndarray, "angle 3"]  # cl, cd and cm at _ANGLES_DEG; NaN where not converged


def computed_polar(
    coordinates: Float[ArrayLike, "point 2"], reynolds: Sequence[float], *, name: str = "airfoil"
) -> TablePolar:
    """The polar of a smooth section at each of `reynolds`, from Mach 0 to 0.7.

    It is computed from −24° to 24° and extended like any table. `name` opens any message.
    """
    if len(reynolds) == 0:
        raise InputError(f"{name}: give at least one Reynolds number to compute its polar at.")
    points = np.ascontiguousarray(coordinates, dtype=float)
    sweeps, failures = [], []
    for number in sorted({float(number) for number in reynolds}):
        try:
            sweeps += _across_mach(_cached_rows(points, number, name), number)
        except InputError as error:
            failures.append(error)
    if not sweeps:
        raise failures[0]
    for failure in failures:
        warn(f"{failure} Its other Reynolds numbers stand in for that one.")
    return TablePolar(sweeps, name=name)


def _cached_rows(points: np.ndarray, reynolds: float, name: str) -> Rows:
    # The solver's source is part of the key, so that a corrected solver computes afresh.
    key = hashlib.sha256(np.r_[points.ravel(), reynolds, _ANGLES_DEG].tobytes())
    key.update(solver.SOURCE_DIGEST)
    path = cache_folder() / "polars" / f"{key.hexdigest()[:32]}.npy"
    if (rows := _read(path)) is not None:
        return rows

    print(f"{name}: computing its polar at Reynolds number {reynolds:.3g}", file=sys.stderr)
    flow = solver.steady_flow(points, np.radians(_ANGLES_DEG), reynolds)
    rows = np.column_stack([flow.cl, flow.cd, flow.cm])
    if not _usable(rows):
        raise InputError(
            f"{name}: its polar converged at only {np.sum(flow.converged)} of {len(rows)} angles "
            f"at Reynolds number {reynolds:.3g}; check the shape with `jaxwake polar --plot`, or "
            "give a table of coefficients instead."
        )
    try:
        with atomic_write(path) as scratch:
            np.save(scratch, rows)
    except InputError as error:
        warn(f"the polar will be computed again next time (JAXWAKE_CACHE moves it): {error}")
    return rows


def _read(path: Path) -> Rows | None:
    """None for a file that is missing or damaged."""
    try:
        rows = np.load(path, allow_pickle=False)
    except (OSError, ValueError, EOFError):
        return None
    return rows if _usable(rows) else None


def _usable(rows: np.ndarray) -> bool:
    if rows.shape != (len(_ANGLES_DEG), 3) or rows.dtype != float:
        return False
    return bool(np.isfinite(rows).all(axis=1).mean() >= _LEAST_CONVERGED)


def _across_mach(rows: Rows, reynolds: float) -> list[Sweep]:
    """Prandtl–Glauert similarity, with β = √(1 − M²).

    The pressures at α₀ + βΔα are those of incompressible flow at α₀ + Δα, so the lift slope grows
    and stall comes sooner, at the same lift. Scaling the lift instead would raise its maximum.
    """
    known = np.isfinite(rows).all(axis=1)
    angles, rows = _ANGLES_DEG[known], rows[known]
    attached = slice(rows[:, 0].argmin(), rows[:, 0].argmax() + 1)
    zero_lift = np.interp(0.0, np.maximum.accumulate(rows[attached, 0]), angles[attached])
    curves = PchipInterpolator(angles, rows, extrapolate=False)
    sweeps = []
    for mach in _MACH_NUMBERS:
        beta = np.sqrt(1 - mach**2)
        cl, cd, cm = curves(np.round(zero_lift + (_ANGLES_DEG - zero_lift) / beta, 9)).T
        cm = cm + curves(zero_lift)[2] * (1 / beta - 1)
        sweeps.append(Sweep(_ANGLES_DEG, cl, cd, cm, mach, reynolds))
    return sweeps
