"""What every aircraft model offers."""

from abc import abstractmethod
from collections.abc import Callable

import equinox as eqx
import jax
from jaxtyping import Array, Float

from jaxwake.dynamics.frames import turn
from jaxwake.encounter.turbine import Scalar
from jaxwake.encounter.wakes import Points, TurbineWake
from jaxwake.encounter.wind import aircraft_axes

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
