"""An aircraft's control ratio over many positions in a wake, and its worst."""

import equinox as eqx
import jax
import jax.numpy as jnp
import optimistix as optx
from jaxtyping import Array, Bool, Float

from jaxwake.encounter.aircraft import Aircraft, Response
from jaxwake.encounter.turbine import Scalar
from jaxwake.encounter.wakes import Points, TurbineWake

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
            solver: optx.BFGS = optx.BFGS(rtol=1e-7, atol=1e-7)
            step = optx.minimise(shortfall, solver, now[0], max_steps=200, throw=False).value
            return step, jnp.linalg.norm(jax.grad(shortfall)(step, None)) < _FLAT, now[2] + 1

        # BFGS also stops when its curvature has gone wrong; only a flat point is a maximum.
        first_try = jnp.zeros(3), jnp.array(False), jnp.zeros((), int)
        step, flat, _ = jax.lax.while_loop(
            lambda now: ~now[1] & (now[2] < _RESTARTS), searched, first_try
        )
        return start + core * step, flat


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
    return found * jnp.where(jnp.isnan(peaks).any(), jnp.nan, 1)
