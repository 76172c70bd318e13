"""An aircraft's control ratio over many positions in a wake, and its worst."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import optimistix as optx
from jaxtyping import Array, Bool, Float

from jaxwake.case.validate import Tables
from jaxwake.compiling import compiled
from jaxwake.dynamics.wind import Wind
from jaxwake.encounter.aircraft.aircraft import Aircraft, Response
from jaxwake.encounter.build import aircraft_of, path_of, wake_of
from jaxwake.encounter.stored_wake import StoredWake
from jaxwake.encounter.turbine.wakes import Points, Scalar, TurbineWake
from jaxwake.piecewise import maximum
from jaxwake.tracing import unless_failed

Point = Float[Array, "3"]

_FLAT, _RESTARTS = 1e-5, 8  # the ratio's relative change per core radius


class Survey(eqx.Module):
    wake: TurbineWake
    aircraft: Aircraft
    heading: Scalar

    def along(self, offsets: Points, distance: Scalar) -> Response:
        return self.aircraft.meet(self.wake, distance, offsets, self.heading)

    def ratio(self, offset: Point, distance: Scalar) -> Scalar:
        return self.along(offset[None], distance)["rcr"][0]

    def over(
        self, offsets: Points, distances: Float[Array, " distance"]
    ) -> Float[Array, "distance point"]:
        """The control ratio, one distance at a time so that the memory stays small."""
        return jax.lax.map(jax.checkpoint(lambda d: self.along(offsets, d)["rcr"]), distances)

    def climb(self, start: Point, distance: Scalar) -> tuple[Point, Bool[Array, ""]]:
        """The local maximum of the control ratio above `start`, and whether it was reached.

        The position carries no derivative: at a maximum the ratio does not depend on it.
        """
        survey, start, distance = jax.lax.stop_gradient((self, start, distance))
        # In core radii and in the ratio at the start, the peak's curvature is near one.
        core, first = survey.wake.core_radius(distance), survey.ratio(start, distance)

        def shortfall(step: Point, _: None) -> Scalar:
            return -survey.ratio(start + core * step, distance) / first

        def searched(now: tuple[Point, Array, Array]) -> tuple[Point, Array, Array]:
            solver: optx.BFGS[Any, Any, Any] = optx.BFGS(rtol=1e-7, atol=1e-7)
            step = optx.minimise(shortfall, solver, now[0], max_steps=200, throw=False).value
            return step, jnp.linalg.norm(jax.grad(shortfall)(step, None)) < _FLAT, now[2] + 1

        # BFGS also stops when its curvature has gone wrong; only a flat point is a maximum.
        first_try = jnp.zeros(3), jnp.array(False), jnp.zeros((), int)
        step, flat, _ = jax.lax.while_loop(
            lambda now: ~now[1] & (now[2] < _RESTARTS), searched, first_try
        )
        return start + core * step, flat


def survey_of(settings: Tables) -> Survey:
    heading = jnp.radians(settings["path"]["heading_deg"])
    return Survey(wake_of(settings), aircraft_of(settings["aircraft"]), heading)


def crest(rcr: Float[Array, " point"]) -> Scalar:
    """The greatest of equally spaced samples, refined by a parabola through its neighbours."""
    top = jnp.argmax(rcr)
    before, peak, after = (rcr[jnp.clip(top + i, 0, len(rcr) - 1)] for i in (-1, 0, 1))
    bend = 2 * peak - before - after
    curved = (top > 0) & (top < len(rcr) - 1) & (bend > 0) & (bend < jnp.inf)
    slope = jnp.where(curved, after - before, 0)
    return peak + slope**2 / (8 * jnp.where(curved, bend, 1))


def safe_distance(
    distances: Float[Array, " distance"], peaks: Float[Array, " distance"], limit: Scalar
) -> Scalar:
    """Where `peaks` falls to `limit` for the last time.

    It is the first distance if none exceeds the limit, infinite if the last does, and NaN if any
    peak is unknown.
    """
    over = peaks > limit
    last = len(peaks) - 1 - jnp.argmax(over[::-1])
    following = jnp.minimum(last + 1, len(peaks) - 1)
    drop = jnp.where(following > last, peaks[last] - peaks[following], 1)
    step = distances[following] - distances[last]
    crossing = distances[last] + step * (peaks[last] - limit) / drop
    found = jnp.where(over[-1], jnp.inf, jnp.where(over.any(), crossing, distances[0]))
    return unless_failed(jnp.isnan(peaks).any(), found)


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
    return *unless_failed(~converged, (point, survey.ratio(point, distance))), converged


@compiled
def respond(aircraft: Tables, wind: Wind, time: Float[Array, ""]) -> Response:
    return aircraft_of(aircraft).respond(lambda points: wind(points, time))
