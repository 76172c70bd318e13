"""Wind fields: the air's own motion, on top of the uniform free stream."""

from abc import abstractmethod

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.piecewise import clip


class Wind(eqx.Module):
    """A velocity in m/s, as a function of position in m and time in s.

    The axes are level and travel with the first rotor's hub, where they have their origin:
    x points downstream, y to starboard and z up.
    """

    @abstractmethod
    def __call__(
        self, position: Float[Array, "point 3"], time: Float[Array, ""]
    ) -> Float[Array, "point 3"]: ...

    @property
    def steady(self) -> bool:
        """Whether the field is the same at all times, as a periodic solution needs."""
        return True

    def check_reach(self, start: float, end: float) -> None:
        """A field of finite extent warns here if the rotor is outside it at either time."""


class UniformWind(Wind):
    velocity: Float[Array, "3"]

    def __call__(
        self, position: Float[Array, "point 3"], time: Float[Array, ""]
    ) -> Float[Array, "point 3"]:
        return jnp.broadcast_to(self.velocity, position.shape)


class PowerLawShear(Wind):
    """The wind U (h / hub height)^exponent at a height h, less its value U at the hub."""

    speed: Float[Array, ""]
    hub_height: Float[Array, ""]
    exponent: Float[Array, ""]

    def __call__(
        self, position: Float[Array, "point 3"], time: Float[Array, ""]
    ) -> Float[Array, "point 3"]:
        # The law's slope is infinite at the ground, so it is rounded off within 1% of the height.
        floor = 0.01**2
        squared = ((1 + position[:, 2] / self.hub_height) ** 2 + floor) / (1 + floor)
        excess = self.speed * (squared ** (self.exponent / 2) - 1)
        return excess[:, None] * jnp.array([1.0, 0.0, 0.0])


class Gust(Wind):
    """A one-minus-cosine gust whose front reaches the hub at `start`."""

    velocity: Float[Array, "3"]  # at its peak
    start: Float[Array, ""]
    duration: Float[Array, ""]
    slowness: Float[Array, ""]  # s/m with which it travels downstream; zero acts everywhere at once

    def __call__(
        self, position: Float[Array, "point 3"], time: Float[Array, ""]
    ) -> Float[Array, "point 3"]:
        phase = (time - self.start - self.slowness * position[:, 0]) / self.duration
        return jnp.sin(jnp.pi * clip(phase, 0, 1))[:, None] ** 2 * self.velocity

    @property
    def steady(self) -> bool:
        return False
