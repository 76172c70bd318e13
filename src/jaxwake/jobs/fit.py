"""Fitting a vortex core to measured velocities, and what all fits report."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from jaxtyping import ArrayLike, Float

from jaxwake.analysis.design.core_fit import SHAPES, fit_vortex, pair, velocity
from jaxwake.analysis.design.least_squares import Estimate, is_systematic
from jaxwake.analysis.design.survey import Survey
from jaxwake.errors import InputError, key_as_attribute, suggest, warn
from jaxwake.io.measurements import Data, read_survey

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIGNIFICANT = 3  # standard errors
_EXACT = 1e-6  # a relative misfit below this is round-off


@dataclass(frozen=True, repr=False)
class Fit:
    """Each key of `values` is an attribute too. A fit that has not `converged` has NaN values."""

    values: dict[str, float]
    errors: dict[str, float]  # standard errors
    covariance: Float[np.ndarray, "parameter parameter"]  # in the order of `values`
    measured: Float[np.ndarray, " value"]
    fitted: Float[np.ndarray, " value"]
    notes: tuple[str, ...]  # why the errors may mislead
    diagnosis: str  # why it has not converged; empty if it has

    def __getattr__(self, name: str) -> float:
        return key_as_attribute(self, "values", name)

    @property
    def converged(self) -> bool:
        return not self.diagnosis

    @property
    def rms(self) -> float:
        """Of the residuals, unweighted, in the measurements' unit."""
        return float(np.sqrt(np.mean((self.fitted - self.measured) ** 2)))

    def summary(self) -> dict[str, Any]:
        """The values, their errors and how the fit ended, as plain numbers and lists."""
        return self.values | {
            "errors": self.errors,
            "covariance": self.covariance.tolist(),
            "rms": self.rms,
            "count": len(self.measured),
            "converged": self.converged,
            "notes": list(self.notes),
        }

    def __repr__(self) -> str:
        shown = (f"{name}={v:.5g} ± {self.errors[name]:.2g}" for name, v in self.values.items())
        return f"{type(self).__name__}({', '.join(shown)})"


def fit_fields(
    estimate: Estimate, places: np.ndarray, measured: np.ndarray, diagnosis: str
) -> dict[str, Any]:
    """The fields of a `Fit` that follow from the estimate. `places` tell neighbours apart."""
    notes = [f"{name} is at a bound, so its error is one-sided." for name in estimate.at_bound]
    errors = dict(zip(estimate.names, estimate.errors, strict=True))
    notes += [f"the data do not determine {name}." for name in errors if np.isinf(errors[name])]
    exact = np.abs(estimate.residuals).max() < _EXACT * np.abs(measured).max()
    if not exact and is_systematic(places, estimate.residuals):
        notes.append(
            "neighbouring residuals are alike, so the misfit is not noise; the true errors are "
            "larger than those given."
        )
    if not diagnosis and not estimate.settled:
        diagnosis = "the fit has not settled at a minimum."
    if diagnosis:
        warn(diagnosis)
    poison = np.nan if diagnosis else 1.0
    return {
        "values": dict(zip(estimate.names, (poison * estimate.values).tolist(), strict=True)),
        "errors": dict(zip(estimate.names, (poison * estimate.errors).tolist(), strict=True)),
        "measured": measured,
        "covariance": poison * estimate.covariance,
        "notes": () if diagnosis else tuple(notes),
        "diagnosis": diagnosis,
    }


@dataclass(frozen=True, repr=False)
class CoreFit(Fit):
    """`circulation` (m²/s, anticlockwise) and `radius` (m, of peak swirl).

    As the data and the shape allow, also `centre_x`, `centre_y` (m), `drift_u`, `drift_v` (m/s)
    and Vatistas's `exponent`.
    """

    shape: str
    survey: Survey  # the measurements that it used

    def velocity(self, points: ArrayLike) -> Float[np.ndarray, "point 2"]:
        """The fitted u and v, drift included, at `points` (P, 2) in m."""
        return np.asarray(velocity(self.shape, self.values, np.reshape(points, (-1, 2))))

    def summary(self) -> dict[str, Any]:
        return {"shape": self.shape} | super().summary()

    def plot(self) -> "Figure":
        """The measured swirl and the fitted profile; for a plane, also a map of the misfit."""
        from jaxwake.plot.fit import plot_core

        return plot_core(self.survey, {self.shape: self.values})


def _no_vortex(estimate: Estimate, survey: Survey) -> str:
    """Why the best fit is no vortex that the data show; empty if it is one."""
    found = dict(zip(estimate.names, estimate.values, strict=True))
    errors = dict(zip(estimate.names, estimate.errors, strict=True))
    distances = np.linalg.norm(survey.points - pair(found, "centre_x", "centre_y"), axis=1)
    if found["radius"] > distances.max():
        return "the data end before the swirl peaks; measure, or fit, further from the centre."
    if any(_SIGNIFICANT * errors[name] > abs(found[name]) for name in ("circulation", "radius")):
        return "the data show no vortex, or have too few points in its core."
    return ""


def fit_survey(survey: Survey, shape: str, within: float | None, centre: Any) -> CoreFit:
    if shape not in SHAPES:
        raise InputError(f"{shape} is not a core shape; {suggest(str(shape), SHAPES)}")
    if within is not None and not within > 0:
        raise InputError(f"within is {within}; give a positive distance, in m.")
    if centre is not None:
        size = {"plane": 2, "traverse": 1, "radial": 0}[survey.kind]
        if np.size(centre) != size or not np.isfinite(centre).all():
            wanted = ("a radial profile takes none", "give x, in m", "give x and y, in m")[size]
            raise InputError(f"centre is {centre}; {wanted}.")
        centre = np.append(centre, 0.0)[:2]
        if np.any((centre < survey.points.min(axis=0)) | (centre > survey.points.max(axis=0))):
            raise InputError(f"centre {centre[:size].tolist()} is outside the data; it is in m.")
    estimate, rows = fit_vortex(survey, shape, within or np.inf, centre)
    used = survey[rows]
    # Far apart along a third axis, u and v are never each other's neighbours.
    places = np.column_stack([used.points, 10 * np.ptp(used.points) * used.components])
    cause = _no_vortex(estimate, used)
    return CoreFit(
        **fit_fields(estimate, places, used.values, cause and f"no {shape} core fits: {cause}"),
        fitted=used.values + estimate.residuals / np.sqrt(used.weights),
        shape=shape,
        survey=used,
    )


def fit_core(
    data: Data,
    shape: str = "vatistas2",
    *,
    within: float | None = None,
    centre: ArrayLike | None = None,
    weights: str | None = None,
) -> CoreFit:
    """Fit one vortex to a measured plane (x, y, u, v), traverse (x, v) or profile (r, swirl).

    `data` is a file or a dictionary of those columns, in SI units unless a name says otherwise,
    as `x_mm` does. `shape` is "lamb_oseen", "vatistas1", "vatistas2", or "vatistas" to fit the
    exponent too. Only points `within` so many metres of the fitted centre count. `centre` is a
    first guess, to choose among several vortices. `weights` names a column of inverse variances.
    """
    fit = fit_survey(read_survey(data, weights), shape, within, centre)
    for note in fit.notes:
        warn(note)
    return fit
