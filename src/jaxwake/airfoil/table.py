"""A polar from tabulated coefficients."""

from collections.abc import Mapping, Sequence

import equinox as eqx
import numpy as np
import scipy
from jaxtyping import Array, ArrayLike, Float

from jaxwake.airfoil.extension import Curve, ends_attached, full_circle, lifts
from jaxwake.airfoil.grid import (
    Grid,
    check_size,
    cubics_at,
    hat_weights,
    to_device,
    zero_lift_angle,
)
from jaxwake.airfoil.polar import Coefficients, LiftLine, Polar, check_radians
from jaxwake.airfoil.sweep import COEFFICIENTS, Sweep, check_conditions, clean_curve
from jaxwake.errors import InputError, warn

MAX_SWEEPS = 1000

Condition = tuple[float, float]  # Reynolds number, Mach number


class TablePolar(Polar):
    """Tables in angle of attack, Mach number and Reynolds number, extended to ±180°.

    The polar passes through every row. It is once differentiable in angle and does not overshoot
    between rows. It is linear in Mach number and in log Re, and holds the end tables beyond them:
    a single table serves all conditions as given, with no compressibility correction.

    `sweeps` may differ in their angles and need not fill a grid of conditions. `name` opens any
    message. `unsteady` holds constants for `unsteady_constant`. What had to be repaired is named
    in one warning, after any `notes`. The values must be concrete, not traced.
    """

    grid: Grid
    tabulated_alpha: Float[Array, " row"]  # rad; every angle that was given
    unsteady_names: tuple[str, ...] = eqx.field(static=True)
    unsteady_values: Float[Array, " constant"]

    def __init__(
        self,
        sweeps: Sweep | Sequence[Sweep],
        *,
        name: str = "airfoil table",
        unsteady: Mapping[str, float] | None = None,
        notes: Sequence[str] = (),
    ):
        notes = list(notes)
        rows = _clean_rows([sweeps] if isinstance(sweeps, Sweep) else sweeps, name, notes)
        given = np.concatenate([alpha for curves in rows.values() for alpha, _ in curves.values()])
        self.tabulated_alpha = to_device(np.radians(np.unique(given)))
        self.grid = _build_grid(rows, name)
        constants = {key.lower(): float(value) for key, value in (unsteady or {}).items()}
        self.unsteady_names = tuple(constants)
        self.unsteady_values = to_device(np.array(list(constants.values())))
        if notes:
            warn(f"{name}: {'; '.join(dict.fromkeys(notes))}.")

    def coefficients(
        self, alpha: ArrayLike, mach: ArrayLike = 0.0, reynolds: ArrayLike = 1e6
    ) -> Coefficients:
        check_radians(alpha)
        return self.grid.coefficients(alpha, mach, reynolds)

    def attached(self, mach: ArrayLike = 0.0, reynolds: ArrayLike = 1e6) -> LiftLine:
        slope, product = self.grid.lift_line(mach, reynolds)
        return slope, zero_lift_angle(slope, product)

    def unsteady_constant(self, name: str, default: ArrayLike) -> Float[Array, "..."]:
        if name.lower() in self.unsteady_names:
            return self.unsteady_values[self.unsteady_names.index(name.lower())]
        return super().unsteady_constant(name, default)


def _clean_rows(
    sweeps: Sequence[Sweep], name: str, notes: list[str]
) -> dict[str, dict[Condition, Curve]]:
    if len(sweeps) > MAX_SWEEPS:
        raise InputError(f"{name}: has {len(sweeps)} tables; the limit is {MAX_SWEEPS}.")
    rows: dict[str, dict[Condition, Curve]] = {coefficient: {} for coefficient in COEFFICIENTS}
    for sweep in sweeps:
        check_conditions(sweep, name)
        condition = float(sweep.reynolds), float(sweep.mach)
        for coefficient, curves in rows.items():
            curve = clean_curve(sweep, coefficient, name, notes)
            if curve is None:
                continue
            if condition in curves:
                raise InputError(
                    f"{name}: two tables give {coefficient} at Mach {sweep.mach:g} and Reynolds "
                    f"number {sweep.reynolds:g}; keep one, or give each its own condition."
                )
            curves[condition] = curve
    for coefficient in ("cl", "cd"):
        if not rows[coefficient]:
            raise InputError(f"{name}: has no values of {coefficient}; a polar needs cl and cd.")
    return rows


def _build_grid(rows: dict[str, dict[Condition, Curve]], name: str) -> Grid:
    conditions = np.array([condition for curves in rows.values() for condition in curves])
    reynolds, mach = np.unique(conditions[:, 0]), np.unique(conditions[:, 1])
    check_size(name, 1, reynolds.size, mach.size, max(len(a) for a, _ in rows["cl"].values()) + 2)
    hold = not any(lifts(lift) for lift in rows["cl"].values())
    mirror = {condition: ends_attached(lift) for condition, lift in rows["cl"].items()}
    splines = {
        coefficient: {
            condition: full_circle(
                curve, coefficient, mirror=mirror.get(condition, True), hold=hold
            )
            for condition, curve in curves.items()
        }
        for coefficient, curves in rows.items()
    }
    alpha = np.unique(np.concatenate([s.x for curves in splines.values() for s in curves.values()]))
    check_size(name, 1, reynolds.size, mach.size, alpha.size)

    cubics = np.zeros((1, reynolds.size, mach.size, alpha.size - 1, 4, 3))
    for column, curves in enumerate(splines.values()):
        if curves:
            pieces = {condition: cubics_at(spline, alpha) for condition, spline in curves.items()}
            cubics[0, ..., column] = _fill(pieces, reynolds, mach)
    fits = {condition: _fit_lift_line(spline) for condition, spline in splines["cl"].items()}
    arrays = alpha, mach, reynolds, cubics, _fill(fits, reynolds, mach)[None]
    return Grid(*map(to_device, arrays))


def _fill(known: dict[Condition, np.ndarray], reynolds: np.ndarray, mach: np.ndarray) -> np.ndarray:
    """Values at every condition: first along Mach number at each given Re, then along log Re."""
    given_reynolds = np.unique([condition[0] for condition in known])
    along_mach = []
    for number in given_reynolds:
        given_mach = np.array(sorted(condition[1] for condition in known if condition[0] == number))
        values = np.stack([known[number, each] for each in given_mach])
        along_mach.append(np.tensordot(hat_weights(mach, given_mach), values, 1))
    weights = hat_weights(np.log(reynolds), np.log(given_reynolds))
    return np.tensordot(weights, np.stack(along_mach), 1)


def _fit_lift_line(lift: "scipy.interpolate.PPoly") -> Float[np.ndarray, " 2"]:
    """Slope, and slope × zero-lift angle, of the line that fits cl from 2° below to 6° above that
    angle, or up to the first maximum if it comes sooner."""
    alpha = np.radians(np.linspace(-30, 30, 601))
    values = lift(alpha)
    rising = np.flatnonzero((values[:-1] <= 0) & (values[1:] > 0))
    if rising.size == 0 or np.ptp(values) < 0.02:
        return np.zeros(2)
    index = rising[np.argmin(np.abs(alpha[rising]))]
    zero_lift = np.interp(0.0, values[index : index + 2], alpha[index : index + 2])
    angles = np.radians(np.linspace(-2, 6, 33))
    values = lift(zero_lift + angles)
    count = max(int(np.argmax(values)) + 1, 13)
    slope = max(angles[:count] @ values[:count] / (angles[:count] @ angles[:count]), 0.0)
    return np.array([slope, slope * zero_lift])
