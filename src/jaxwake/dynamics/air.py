"""The air and the ground around the rotors."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.dynamics.frames import turn
from jaxwake.dynamics.wind import Wind
from jaxwake.rotor.kinematics import Onset, dot
from jaxwake.rotor.schedule import Schedule

# Markers nearer to the ground than this, in R, are pushed away from it.
_CLEARANCE = 0.04


class Scales(eqx.Module):
    """The system's units: the first rotor's radius and angular speed, and the air's density."""

    radius: Float[Array, ""]  # m
    omega: Float[Array, ""]  # rad/s
    density: Float[Array, ""]  # kg/m³

    @property
    def speed(self) -> Float[Array, ""]:
        return self.omega * self.radius

    @property
    def force(self) -> Float[Array, ""]:
        return self.density * self.radius**2 * self.speed**2

    @property
    def moment(self) -> Float[Array, ""]:
        return self.force * self.radius


class Ground(eqx.Module):
    """A level plane, made impermeable by the mirror image of every vortex."""

    up: Float[Array, "3"]
    depth: Float[Array, ""]  # below the origin

    def height(self, points: Float[Array, "... 3"]) -> Float[Array, "..."]:
        return dot(points, self.up) + self.depth

    def mirror(self, points: Float[Array, "... 3"]) -> Float[Array, "... 3"]:
        return points - 2 * self.height(points)[..., None] * self.up

    def mirror_velocity(self, velocity: Float[Array, "... 3"]) -> Float[Array, "... 3"]:
        return velocity - 2 * dot(velocity, self.up)[..., None] * self.up

    def lift_above(self, points: Float[Array, "... 3"]) -> Float[Array, "... 3"]:
        """`points`, with those near or below the ground raised smoothly to just above it."""
        shortfall = _CLEARANCE * jax.nn.softplus(2 - self.height(points) / _CLEARANCE)
        return points + shortfall[..., None] * self.up

    def flatten(self, points: Float[Array, "... 3"]) -> Float[Array, "... 3"]:
        """`points`, with those below the ground laid on it."""
        return points + jnp.maximum(-self.height(points), 0)[..., None] * self.up

    def cushion(self, points: Float[Array, "... 3"]) -> Float[Array, "... 3"]:
        """An upward velocity within the clearance.

        Images stop the flow through the ground, but not the overshoot of a discrete filament.
        """
        intrusion = _CLEARANCE / 4 * jax.nn.softplus(4 - 4 * self.height(points) / _CLEARANCE)
        return 3 * intrusion[..., None] * self.up


class Air(eqx.Module):
    """In the system's axes and units."""

    stream: Float[Array, "3"]
    level_axes: Float[Array, "3 3"]  # downstream, starboard and up, as columns
    hub_velocity: Schedule
    hub_spin: Schedule
    winds: tuple[Wind, ...]
    ground: Ground | None

    def onset(self, time: Float[Array, ""]) -> Onset:
        return Onset(
            self.stream - self.hub_velocity(time),
            self.hub_spin(time),
            -self.hub_velocity.rate(time),
            self.hub_spin.rate(time),
        )

    def wind(
        self, points: Float[Array, "... 3"], time: Float[Array, ""], scales: Scales
    ) -> Float[Array, "... 3"]:
        if not self.winds:
            return jnp.zeros_like(points)
        position = scales.radius * turn(self.level_axes.T, points).reshape(-1, 3)
        velocity = jnp.asarray(sum(wind(position, time / scales.omega) for wind in self.winds))
        return turn(self.level_axes, velocity).reshape(points.shape) / scales.speed
