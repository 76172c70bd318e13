"""Fitting one straight vortex in a uniform drift to velocities measured across it."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxwake.analysis.design.least_squares import Estimate, check_enough, least_squares
from jaxwake.analysis.design.survey import Kind, Survey
from jaxwake.vortex import Core, LambOseen, Vatistas

# Without a core of its own, "vatistas" has its exponent n fitted.
SHAPES: dict[str, Core | None] = {
    "lamb_oseen": LambOseen(),
    "vatistas1": Vatistas(1),
    "vatistas2": Vatistas(2),
    "vatistas": None,
}
_EXPONENTS = (0.25, 20.0)  # beyond the upper one, the core is Rankine's
_PLACE_AND_DRIFT: dict[Kind, tuple[str, ...]] = {
    "plane": ("centre_x", "centre_y", "drift_u", "drift_v"),
    "traverse": ("centre_x", "drift_v"),
    "radial": (),
}
_SEARCH_VALUES = 800  # enough to find the vortex
_RESELECTIONS = 10


def pair(parameters: dict[str, Any], first: str, second: str) -> list[Any]:
    return [parameters.get(first, 0.0), parameters.get(second, 0.0)]


@partial(jax.jit, static_argnums=0)
def velocity(
    shape: str, parameters: dict[str, Any], points: Float[Array, "point 2"]
) -> Float[Array, "point 2"]:
    """Positive circulation turns anticlockwise, with x to the right and y up."""
    x, y = (points - jnp.array([pair(parameters, "centre_x", "centre_y")])).T
    distance_squared, radius_squared = x**2 + y**2, parameters["radius"] ** 2
    if core := SHAPES[shape]:
        inverse = core.inverse_square(distance_squared, radius_squared)
    else:
        n, ratio = parameters["exponent"], distance_squared / radius_squared
        inverse = jnp.exp(-jax.nn.softplus(n * jnp.log(ratio + 1e-100)) / n) / radius_squared
    turning = parameters["circulation"] / (2 * jnp.pi) * inverse
    drift = jnp.array([pair(parameters, "drift_u", "drift_v")])
    return drift + jnp.stack([-y * turning, x * turning], axis=1)


_slopes = jax.jit(jax.jacfwd(velocity, argnums=1), static_argnums=0)


def _candidate_centres(survey: Survey) -> Float[np.ndarray, "candidate 2"]:
    if survey.kind == "radial":
        return np.zeros((1, 2))
    if survey.kind == "traverse":
        x = np.quantile(survey.points[:, 0], np.linspace(0, 1, 61))
        return np.stack([x, 0 * x], axis=1)
    x, y = np.quantile(survey.points, np.linspace(0, 1, 13), axis=0).T
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def first_guess(survey: Survey, centre: Any = None) -> dict[str, float]:
    """The best of a grid of centres and radii; circulation and drift follow linearly from those."""
    names = ("circulation", "radius", *_PLACE_AND_DRIFT[survey.kind])
    check_enough(len(survey.values), len(names))
    some = survey[np.random.default_rng(0).permutation(len(survey.values))[:_SEARCH_VALUES]]
    extent, root = np.ptp(some.points, axis=0).max(), np.sqrt(some.weights)
    is_v = some.components == 1
    drifts = [part * ("drift_" + c in names) for c, part in (("u", ~is_v), ("v", is_v))]

    def trial(place: np.ndarray, radius: float) -> tuple[float, list[float]]:
        x, y = (some.points - place).T
        swirl = np.where(is_v, x, -y) / (2 * np.pi * np.hypot(x**2 + y**2, radius**2))
        basis = np.stack([swirl, *drifts], axis=1) * root[:, None]
        linear = np.linalg.lstsq(basis, some.values * root)[0]
        miss = np.linalg.norm(basis @ linear - some.values * root)
        return float(miss), [linear[0], radius, *place, *linear[1:]]

    places = _candidate_centres(some) if centre is None else [np.asarray(centre)]
    _, best = min(trial(place, extent * r) for place in places for r in (0.03, 0.1, 0.3))
    every = dict(zip(("circulation", "radius", *_PLACE_AND_DRIFT["plane"]), best, strict=True))
    return {name: float(every[name]) for name in names}


def _fit_rows(survey: Survey, rows: np.ndarray, shape: str, guess: dict[str, float]) -> Estimate:
    # The model sees all the points, so that a new choice of rows does not recompile it.
    pick = np.flatnonzero(rows), survey.components[rows]
    root = np.sqrt(survey.weights[rows])
    check_enough(len(root), len(guess))

    def residuals(values: np.ndarray) -> np.ndarray:
        model = velocity(shape, dict(zip(guess, values, strict=True)), survey.points)
        return (np.asarray(model)[pick] - survey.values[rows]) * root

    def jacobian(values: np.ndarray) -> np.ndarray:
        slopes = _slopes(shape, dict(zip(guess, values, strict=True)), survey.points)
        return np.stack([np.asarray(slopes[name])[pick] * root for name in guess], axis=1)

    length, speed = guess["radius"], np.abs(survey.values[rows]).max()
    sizes = {"circulation": 2 * np.pi * length * speed, "exponent": 1.0}
    extent = np.ptp(survey.points, axis=0).max()
    limits = {"radius": (1e-6 * extent, 10 * extent), "exponent": _EXPONENTS}
    return least_squares(
        residuals,
        jacobian,
        guess,
        [sizes.get(name, speed if name.startswith("drift") else length) for name in guess],
        [limits.get(name, (-np.inf, np.inf)) for name in guess],
    )


def fit_vortex(
    survey: Survey, shape: str, within: float = np.inf, centre: Any = None
) -> tuple[Estimate, Bool[np.ndarray, " value"]]:
    """The fit, and the rows that it used: those `within` this distance of its own centre."""
    guess = first_guess(survey if centre is None else survey[survey.within(within, centre)], centre)
    if SHAPES[shape] is None:
        guess["exponent"] = 2.0
    near = survey.within(within, pair(guess, "centre_x", "centre_y"))
    for _ in range(_RESELECTIONS):  # a point on the rim may go in and out for ever
        rows = near
        estimate = _fit_rows(survey, rows, shape, guess)
        guess = dict(zip(guess, estimate.values.tolist(), strict=True))
        near = survey.within(within, pair(guess, "centre_x", "centre_y"))
        if np.array_equal(near, rows) or near.sum() <= len(guess):
            break
    return estimate, rows
