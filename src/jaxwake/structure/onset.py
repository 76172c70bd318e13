"""The undisturbed air as a moving hub meets it."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float


class Onset(eqx.Module):
    """The undisturbed air as the hub sees it, with its rates of change."""

    stream: Float[Array, "3"]  # velocity of the air past the hub
    spin: Float[Array, "3"]  # angular velocity of the hub axes
    stream_rate: Float[Array, "3"]
    spin_rate: Float[Array, "3"]

    def velocity(self, points: Float[Array, "... 3"]) -> Float[Array, "... 3"]:
        """Velocity of still air relative to the hub axes."""
        return self.stream - jnp.cross(self.spin, points)

    @property
    def hub_acceleration(self) -> Float[Array, "3"]:
        return -self.stream_rate - jnp.cross(self.spin, self.stream)

    def acceleration(
        self,
        arm: Float[Array, "... 3"],
        rate: Float[Array, "... 3"],
        second_rate: Float[Array, "... 3"],
    ) -> Float[Array, "... 3"]:
        """The inertial second derivative of a vector, from its derivatives in hub axes."""
        turning = jnp.cross(self.spin, 2 * rate + jnp.cross(self.spin, arm))
        return second_rate + turning + jnp.cross(self.spin_rate, arm)
