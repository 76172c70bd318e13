"""What every aircraft model offers."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

import equinox as eqx
from jaxtyping import Array, Float

from jaxwake.dynamics.frames import turn
from jaxwake.encounter.turbine import Scalar
from jaxwake.encounter.wakes import Points, TurbineWake
from jaxwake.encounter.wind import aircraft_axes

Field = Callable[[Points], Points]  # m to m/s, about the aircraft's centre: aft, starboard, up
Response = dict[str, Array]  # the control ratio "rcr", and what lies behind it


class Aircraft(eqx.Module):
    # Whether one position takes so little work that many should be taken at once.
    light: ClassVar[bool] = False

    @abstractmethod
    def respond(self, field: Field) -> Response:
        """The control that it takes to hold the aircraft steady in `field`."""

    @property
    @abstractmethod
    def resolution(self) -> Scalar:
        """The widest gap between the points at which the field is sampled, in m."""

    def meet(
        self, wake: TurbineWake, distance: Scalar, offset: Float[Array, "3"], heading: Scalar
    ) -> Response:
        """The response with the aircraft's centre at `offset` in the wake's axes."""
        axes = aircraft_axes(heading)
        return self.respond(
            lambda points: turn(axes.T, wake.velocity(offset[None] + turn(axes, points), distance))
        )
