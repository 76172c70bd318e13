"""A turbine's wake as an aircraft meets it."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, ScalarLike

from jaxwake.dynamics.frames import rotation, turn
from jaxwake.dynamics.wind import Wind
from jaxwake.encounter.turbine import Scalar
from jaxwake.encounter.wakes import Points, TurbineWake
from jaxwake.errors import warn


def aircraft_axes(heading: ScalarLike) -> Float[Array, "3 3"]:
    """Aft, starboard and up as columns, in the wake's axes. Heading zero faces the turbine."""
    return rotation(2, -jnp.asarray(heading))


class WakeWind(Wind):
    """The wake around a hub that is at `offset`, in the wake's axes, at the time `arrival`."""

    wake: TurbineWake
    distance: Scalar
    offset: Float[Array, "3"]
    heading: Scalar
    travel: Float[Array, "3"]  # the hub's velocity through the air, in its own level axes
    arrival: Scalar
    strength: Scalar  # a factor; zero gives still air without a new compilation
    frozen: bool = eqx.field(static=True)  # the field stays as it is at time zero

    def _hub(self, time: ScalarLike) -> tuple[Float[Array, "3"], Scalar]:
        """Where the hub is, and the time since `arrival`."""
        since = jnp.asarray(0.0 if self.frozen else time) - self.arrival
        return self.offset + since * turn(aircraft_axes(self.heading), self.travel), since

    def __call__(self, position: Points, time: Scalar) -> Points:
        axes, (hub, since) = aircraft_axes(self.heading), self._hub(time)
        points = hub[None] + turn(axes, position)
        velocity = self.wake.velocity(points, self.distance, since, centre=hub[0])
        return self.strength * turn(axes.T, velocity)

    @property
    def steady(self) -> bool:
        return self.frozen

    def check_reach(self, start: float, end: float) -> None:
        for hub, since in map(self._hub, (start, end)):
            if not jnp.all(self.wake.covers(hub[0], self.distance, since, centre=hub[0])):
                warn(
                    "the rotor leaves the stored wake, and meets only its far field from there. "
                    + self.wake.remedy
                )
                return
