"""The rows of an airfoil table as they were given, and their checks."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from jaxwake.errors import InputError

COEFFICIENTS = ("cl", "cd", "cm")
MAX_ANGLES = 20_000  # in one sweep
_MAX_COEFFICIENT = 50.0  # blown flaps and spinning cylinders stay below 20
_SAME_ANGLE_DEG = 1e-7
_ROUNDED_HALF_TURN_DEG = 0.1  # 3.14 and 3.142 radians both mean 180°

Column = Float[np.ndarray, " angle"]


@dataclass(frozen=True)
class Sweep:
    """Coefficients against angle of attack, at one Mach number and one Reynolds number.

    Rows may come in any order. NaN marks a missing value, and None a missing column.
    """

    alpha_deg: ArrayLike
    cl: ArrayLike | None
    cd: ArrayLike | None
    cm: ArrayLike | None = None
    mach: float = 0.0
    reynolds: float = 1e6


def check_conditions(sweep: Sweep, name: str) -> None:
    if not 0 <= sweep.mach < 100:
        raise InputError(f"{name}: a table has Mach number {sweep.mach:g}; expected 0 to 100.")
    if not 0 < sweep.reynolds < np.inf:
        raise InputError(
            f"{name}: a table has Reynolds number {sweep.reynolds:g}; expected a positive number."
        )


def clean_curve(
    sweep: Sweep, coefficient: str, name: str, notes: list[str]
) -> tuple[Column, Column] | None:
    """One coefficient at rising, distinct angles within ±180°; None if the sweep lacks it."""
    if getattr(sweep, coefficient) is None:
        return None
    alpha = np.asarray(sweep.alpha_deg, dtype=float)
    values = np.asarray(getattr(sweep, coefficient), dtype=float)
    if alpha.ndim != 1 or values.shape != alpha.shape:
        raise InputError(
            f"{name}: {coefficient} has shape {values.shape} but the angles have shape "
            f"{alpha.shape}; give one value per angle."
        )
    if alpha.size > MAX_ANGLES:
        raise InputError(
            f"{name}: a table has {alpha.size} angles; the limit is {MAX_ANGLES}. Thin it out."
        )
    alpha, values = alpha[~np.isnan(values)], values[~np.isnan(values)]
    if alpha.size == 0:
        return None
    if not np.all(np.abs(alpha) <= 360.5):
        worst = alpha[np.argmax(np.abs(alpha))]
        raise InputError(f"{name}: an angle of attack is {worst:g}°; expected -180° to 360°.")
    if np.abs(values).max() > _MAX_COEFFICIENT:
        worst = np.argmax(np.abs(values))
        raise InputError(
            f"{name}: {coefficient} is {values[worst]:g} at {alpha[worst]:g}°; expected a "
            f"coefficient within ±{_MAX_COEFFICIENT:g}. Check the columns and the decimal marks."
        )
    if coefficient == "cd" and values.min() < 0:
        notes.append("negative drag is kept as given")
    alpha, values = _within_half_turn(alpha, values, name, notes)
    return _merge_repeats(alpha, values, notes)


def _within_half_turn(
    alpha: Column, values: Column, name: str, notes: list[str]
) -> tuple[Column, Column]:
    alpha = alpha.copy()
    for end in (alpha.argmin(), alpha.argmax()):
        if abs(abs(alpha[end]) - 180) < _ROUNDED_HALF_TURN_DEG:
            alpha[end] = np.copysign(180.0, alpha[end])
    if np.ptp(alpha) < 360 + _ROUNDED_HALF_TURN_DEG:
        return alpha - 360 * np.round(alpha / 360), values
    inside = np.abs(alpha) <= 180
    if not inside.any():
        raise InputError(f"{name}: no angle of attack lies between -180° and 180°.")
    notes.append("rows beyond ±180° are ignored")
    return alpha[inside], values[inside]


def _merge_repeats(alpha: Column, values: Column, notes: list[str]) -> tuple[Column, Column]:
    order = np.lexsort((values, alpha))
    alpha, values = alpha[order], values[order]
    first = np.concatenate([[True], np.diff(alpha) > _SAME_ANGLE_DEG])
    group = np.cumsum(first) - 1
    means = np.bincount(group, values) / np.bincount(group)
    if np.abs(values - means[group]).max() > 1e-9:
        notes.append("rows that repeat an angle with other values are averaged")
    alpha = alpha[first]
    if alpha[0] == -180 and alpha[-1] == 180 and means[0] != means[-1]:
        notes.append("the rows at -180° and 180° differ and are averaged")
        means[[0, -1]] = 0.5 * (means[0] + means[-1])
    return alpha, means
