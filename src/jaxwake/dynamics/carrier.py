"""What moves the rotors."""

from abc import abstractmethod

import jax.numpy as jnp
from jaxtyping import Array, Float, PyTree

from jaxwake.dynamics.schedule import Schedule
from jaxwake.state import Component

Vector = Float[Array, "3"]


class Carrier(Component):
    """What the rotors are mounted on. It moves the hub axes, and may yield to their loads.

    It works in SI units, with time in seconds and vectors in the hub axes. Its motion adds to that
    of `[flight]`. The system differentiates that motion, so the blades feel the acceleration too.
    """

    def initial_state(self) -> PyTree:
        """At time zero, in the structure of `parts`."""
        return None

    @abstractmethod
    def motion(self, time: Float[Array, ""], state: PyTree) -> tuple[Vector, Vector]:
        """The velocity of the origin in m/s, and the angular velocity in rad/s."""

    def rate(self, time: Float[Array, ""], state: PyTree, force: Vector, moment: Vector) -> PyTree:
        """The state's change per second, under all rotors' `force` and `moment` about the origin.

        It must be linear in those two, as Newton's laws are.
        """
        return None


class PrescribedMotion(Carrier):
    """The `[motion]` of a case."""

    velocity: Schedule
    rates_deg: Schedule

    def motion(self, time: Float[Array, ""], state: None) -> tuple[Vector, Vector]:
        return self.velocity(time), jnp.radians(self.rates_deg(time))
