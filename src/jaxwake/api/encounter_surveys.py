"""The compiled jobs of an encounter. They take its tables, so a changed value never recompiles."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxwake.case.encounter_build import aircraft_of, path_of, survey_of, wake_of
from jaxwake.case.validate import Tables
from jaxwake.compiling import compiled
from jaxwake.dynamics.wind import Wind
from jaxwake.encounter.aircraft import Response
from jaxwake.encounter.stored_wake import StoredWake
from jaxwake.encounter.survey import Survey, crest, safe_distance
from jaxwake.encounter.wakes import Points, TurbineWake
from jaxwake.piecewise import maximum

FARTHEST = 5000.0  # m, the default end of a map


def blank(values: Array, known: Bool[Array, "..."]) -> Array:
    """`values` with NaN wherever its leading axes are not `known`."""
    return jnp.where(
        known.reshape(known.shape + (1,) * (values.ndim - known.ndim)), values, jnp.nan
    )


def _coarseness(survey: Survey, distance: Array) -> Float[Array, ""]:
    """The gap between the aircraft's samples, in core radii."""
    return survey.aircraft.resolution / survey.wake.core_radius(distance)


@compiled
def lay_path(settings: Tables) -> tuple[TurbineWake, Array, Points, Bool[Array, " point"]]:
    wake = wake_of(settings)
    position, points = path_of(settings, wake)
    return wake, position, points, wake.covers(points[:, 0], settings["path"]["distance"])


@compiled
def survey_path(settings: Tables) -> tuple[Array, Points, Array, Response, Array]:
    survey, distance = survey_of(settings), settings["path"]["distance"]
    _, position, points, covered = lay_path(settings)
    outputs = jax.tree.map(lambda v: blank(v, covered), survey.along(points, distance))
    return position, points, covered, outputs, _coarseness(survey, distance)


@compiled
def survey_points(settings: Tables, points: Points, distance: Array) -> tuple[Array, Array]:
    survey = survey_of(settings)
    covered = survey.wake.covers(points[:, 0], distance)
    return blank(survey.along(points, distance)["rcr"], covered), covered


@compiled
def survey_map(settings: Tables) -> tuple[tuple[Array, ...], Array, Array]:
    """A `HazardMap`'s fields, where it is covered, and its coarseness at the safe distance."""
    survey, chart = survey_of(settings), settings["map"]
    position, points = path_of(settings, survey.wake)
    usual: Any = FARTHEST
    if isinstance(survey.wake, StoredWake):
        usual = (1 - 1e-9) * survey.wake.reach - maximum(points[:, 0].max(), 0)
    farthest = maximum(chart.get("farthest", usual), chart["nearest"])
    distances = jnp.linspace(chart["nearest"], farthest, chart["distances"])
    covered = jax.vmap(survey.wake.covers, (None, 0))(points[:, 0], distances)
    rcr = blank(survey.over(points, distances), covered)
    peaks = jax.vmap(crest)(rcr)
    safe = safe_distance(distances, peaks, chart["limit"])
    coarseness = _coarseness(survey, jnp.minimum(safe, farthest))
    return (distances, position, rcr, peaks, chart["limit"], safe), covered, coarseness


@compiled
def search(settings: Tables, start: Float[Array, "3"]) -> tuple[Array, Array, Array]:
    survey, distance = survey_of(settings), settings["path"]["distance"]
    point, reached = survey.climb(start, distance)
    converged = reached & survey.wake.covers(point[0], distance)
    poison = jnp.where(converged, 1, jnp.nan)  # as a factor, it reaches the gradients too
    return poison * point, poison * survey.ratio(point, distance), converged


@compiled
def respond(aircraft: Tables, wind: Wind, time: Float[Array, ""]) -> Response:
    return aircraft_of(aircraft).respond(lambda points: wind(points, time))
