"""What every aircraft model offers."""

from abc import abstractmethod
from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, ScalarLike

from jaxwake.encounter.turbine.wakes import Points, Scalar, TurbineWake
from jaxwake.encounter.turbine.wind import aircraft_axes
from jaxwake.vectors import turn

Field = Callable[[Points], Points]  # m to m/s, about the aircraft's centre: aft, starboard, up
Response = dict[str, Array]  # the control ratio "rcr", and what lies behind it


def field_of(
    wake: TurbineWake, distance: Scalar, offsets: Float[Array, "*position 3"], heading: Scalar
) -> Field:
    """The wake about an aircraft whose centre is at each of `offsets`, in one sum."""
    axes = aircraft_axes(heading)

    def field(points: Points) -> Float[Array, "*position point 3"]:
        placed = offsets[..., None, :] + turn(axes, points)
        return turn(axes.T, wake.velocity(placed.reshape(-1, 3), distance)).reshape(placed.shape)

    return field


class Aircraft(eqx.Module):
    @abstractmethod
    def respond(self, field: Field) -> Response:
        """The control that it takes to hold the aircraft steady in `field`."""

    @property
    @abstractmethod
    def resolution(self) -> Scalar:
        """The widest gap between the points at which the field is sampled, in m."""

    def meet(
        self, wake: TurbineWake, distance: Scalar, offsets: Points, heading: Scalar
    ) -> Response:
        """The response at each of `offsets` in the wake's axes; one at a time, to save memory."""

        def one(offset: Float[Array, "3"]) -> Response:
            return self.respond(field_of(wake, distance, offset, heading))

        return jax.lax.map(jax.checkpoint(one), offsets)


def control_response(change: Float[Array, "3"], margin: ScalarLike) -> Response:
    """RCR = (|Δθ0| + √(Δθc² + Δθs²)) / margin, from (Δθ0, Δθc, Δθs) in radians."""
    squared = change[1] ** 2 + change[2] ** 2
    cyclic = jnp.where(squared == 0, 0, jnp.sqrt(jnp.where(squared == 0, 1, squared)))
    names = ("collective_deg", "cyclic_cos_deg", "cyclic_sin_deg")
    rcr = (jnp.abs(change[0]) + cyclic) / margin
    return {"rcr": rcr} | dict(zip(names, jnp.degrees(change), strict=True))


class Disc(eqx.Module):
    """Rigid blades of constant chord on a centre spring, with linear lift from `root` to `tip`.

    The azimuth starts aft and runs with the rotation; radii are in R.
    """

    radius: Scalar
    omega: Scalar
    speed: Scalar
    root: Scalar
    tip: Scalar
    margin: Scalar  # the pitch that is left to the pilot, in radians
    lock_number: Scalar | None  # without it no flapping is computed
    flap_frequency: Scalar
    handedness: int = eqx.field(static=True)  # 1 if the starboard side advances, and else −1

    @property
    def tip_speed(self) -> Scalar:
        return self.omega * self.radius

    @property
    def advance_ratio(self) -> Scalar:
        return self.speed / self.tip_speed
