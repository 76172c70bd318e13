"""Nonlinear least squares, with the parameters' covariance from the Jacobian."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.optimize
from jaxtyping import Float
from scipy.spatial import KDTree

from jaxwake.errors import InputError

Parameters = Float[np.ndarray, " parameter"]
Residuals = Float[np.ndarray, " value"]
Jacobian = Float[np.ndarray, "value parameter"]

_RANK = 1e-8  # singular values below this fraction of the largest count as zero
_AT_BOUND = 1e-5  # of a parameter's scale
_SYSTEMATIC = 0.5  # correlation between neighbouring residuals that noise does not explain


@dataclass(frozen=True)
class Estimate:
    names: tuple[str, ...]
    values: Parameters
    covariance: Float[np.ndarray, "parameter parameter"]
    residuals: Residuals  # weighted
    at_bound: tuple[str, ...]
    settled: bool  # whether the search ended at a minimum

    @classmethod
    def failed(cls, names: Sequence[str], count: int) -> "Estimate":
        unknown = np.full((len(names), len(names)), np.nan)
        return cls(tuple(names), unknown[0], unknown, np.full(count, np.nan), (), False)

    @property
    def errors(self) -> Parameters:
        """Standard errors; infinite for a parameter that the data do not determine."""
        return np.sqrt(np.diag(self.covariance))


def covariance(jacobian: Jacobian, residuals: Residuals, scales: Parameters) -> np.ndarray:
    """s² (JᵀJ)⁻¹, where s² is the residuals' sum of squares per degree of freedom."""
    count, size = jacobian.shape
    _, singular, directions = np.linalg.svd(jacobian * scales, full_matrices=False)
    seen = singular > _RANK * singular[0]
    root = scales * directions[seen] / singular[seen, None]
    result = root.T @ root * (residuals @ residuals) / (count - size)
    unseen = np.flatnonzero(np.linalg.norm(directions[~seen], axis=0) > 1e-3)
    result[unseen, :] = result[:, unseen] = np.nan
    result[unseen, unseen] = np.inf
    return result


def check_enough(values: int, parameters: int) -> None:
    if values <= parameters:
        raise InputError(
            f"{values} measured values cannot give {parameters} parameters and their errors; "
            f"at least {parameters + 1} are needed."
        )


def least_squares(
    residuals: Callable[[Parameters], Residuals],
    jacobian: Callable[[Parameters], Jacobian],
    guess: dict[str, float],
    scales: Sequence[float],
    bounds: Sequence[tuple[float, float]],
    *,
    tolerance: float = 1e-10,
    max_evaluations: int = 200,
) -> Estimate:
    """Minimise the sum of squares by a trust-region method.

    `scales` are the parameters' typical sizes. Where the residuals are not finite, the region
    shrinks. They must be finite at the `guess`.
    """
    start, sizes = np.array(list(guess.values())), np.array(scales)
    low, high = np.transpose(bounds)
    first = residuals(start)
    check_enough(len(first), len(start))
    unit = np.linalg.norm(first) or 1.0

    # SciPy's tests of convergence, and its first region, suit unknowns of about one.
    def parameters(scaled: Parameters) -> Parameters:
        return np.clip(start + sizes * (scaled - 1), low, high)

    found = scipy.optimize.least_squares(
        lambda scaled: residuals(parameters(scaled)) / unit,
        np.ones(len(start)),
        lambda scaled: jacobian(parameters(scaled)) * sizes / unit,
        bounds=(1 + (low - start) / sizes, 1 + (high - start) / sizes),
        ftol=tolerance,
        xtol=tolerance,
        gtol=1e-14,
        max_nfev=max_evaluations,
    )
    values = parameters(found.x)
    # A parameter is held by a bound if it lies there, or if the free minimum lies beyond it.
    free = values + sizes * np.linalg.lstsq(found.jac, -found.fun, rcond=_RANK)[0]
    margin = np.minimum(values - low, high - values) / sizes
    held = (margin < _AT_BOUND) | ((margin < 0.01) & ((free < low) | (free > high)))
    # The region also shrinks to nothing at the edge of where the residuals are finite.
    gain = found.jac[:, ~held] @ np.linalg.lstsq(found.jac[:, ~held], found.fun, rcond=_RANK)[0]
    stationary = (
        gain @ gain < 0.1 * (found.fun @ found.fun) / len(first) + max(tolerance, 1e-6) ** 2
    )
    return Estimate(
        names=tuple(guess),
        values=values,
        covariance=covariance(found.jac * unit / sizes, found.fun * unit, sizes),
        residuals=found.fun * unit,
        at_bound=tuple(name for name, is_held in zip(guess, held, strict=True) if is_held),
        settled=bool(found.success and stationary),
    )


def is_systematic(places: Float[np.ndarray, "value axis"], residuals: Residuals) -> bool:
    """Whether each residual resembles its nearest neighbour's, as independent noise would not."""
    _, nearest = KDTree(places).query(places, k=2)
    itself = nearest[:, 1] == np.arange(len(places))  # among points that coincide
    products = residuals * residuals[np.where(itself, nearest[:, 0], nearest[:, 1])]
    limit = max(_SYSTEMATIC, 4 / np.sqrt(len(places)))
    return bool(products.sum() > limit * (residuals @ residuals))
