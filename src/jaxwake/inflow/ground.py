"""Level ground under a wake."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.piecewise import hypot
from jaxwake.vectors import dot

# Markers nearer to the ground than this, in R, are pushed away from it.
_CLEARANCE = 0.04
# A streamline of a round jet that strikes a wall is near the hyperbola (r − r₀) h = 0.2 r₀².
_TURNING = 0.2
_REACH = 1.5  # R; above it a hovering rotor hardly feels the ground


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

    def with_images(
        self, velocity: Callable[[Array], Array], points: Float[Array, "point 3"]
    ) -> Float[Array, "point 3"]:
        """An image's velocity at a point is the mirrored `velocity` at the mirrored point."""
        direct, mirrored = jnp.split(velocity(jnp.concatenate([points, self.mirror(points)])), 2)
        return direct + self.mirror_velocity(mirrored)

    def level(self, vectors: Float[Array, "... 3"]) -> Float[Array, "... 3"]:
        return vectors - dot(vectors, self.up)[..., None] * self.up

    def reach(self, arms: Float[Array, "... 3"]) -> Float[Array, "..."]:
        """The level length of `arms`, rounded off near zero."""
        return jnp.sqrt(dot(self.level(arms), arms) + 0.1**2)

    def deflected(
        self,
        points: Float[Array, "... 3"],
        centre: Float[Array, "... 3"],
        travel: Float[Array, "... 3"],
        widening: Float[Array, "..."] | float = 0.0,
    ) -> Float[Array, "... 3"]:
        """`points` after their `travel`, whose descent the ground turns outwards from `centre`.

        Near the ground their `widening` carries them on along the same paths.
        """
        reach, height = self.reach(points - centre), hypot(self.height(points), 1e-3)
        product = _TURNING * reach**2
        # The spread less the height grows about as the length along a hyperbola does.
        along = product / height - height - dot(travel, self.up)
        along += widening * product / (product + height**2)
        lower = (jnp.sqrt(along**2 + 4 * product) - along) / 2
        spread = (along + lower - product / height) / reach
        outwards = spread[..., None] * self.level(points - centre)
        return points + self.level(travel) + outwards + (lower - height)[..., None] * self.up

    def path(self, points: Float[Array, "... 3"]) -> Float[Array, "... 3"]:
        """The direction of those paths, for a jet that comes down from the origin."""
        reach = self.reach(points)[..., None]
        product = _TURNING * reach**2
        tangent = (
            product * self.level(points) / reach - self.height(points)[..., None] ** 2 * self.up
        )
        return tangent / jnp.sqrt(dot(tangent, tangent) + 1e-8)[..., None]

    def entrainment(
        self,
        ct: Float[Array, ""],
        stream: Float[Array, "3"],
        speeds: Float[Array, "blade inboard marker"],
        markers: Float[Array, "blade inboard marker 3"],
        air: Float[Array, "blade inboard marker 3"],
    ) -> Float[Array, "blade inboard marker 3"]:
        """Keeps the inboard filaments of a rotor that hovers low moving at their free-air `speeds`.

        An ideal fluid under the hub would stand still and trap them. Real air is turbulent
        there, and the jet drags them along.
        """
        thrust = ct * self.up[2]
        hover_squared = (thrust + hypot(thrust, 1e-5)) / 4
        weight = hover_squared / (hover_squared + 9 * dot(stream, stream))
        weight /= 1 + (self.depth / _REACH) ** 4
        hover, path = jnp.sqrt(hover_squared), self.path(markers)
        lag = (speeds - dot(air, path)) / hover
        return (weight * hover * jax.nn.softplus(10 * lag) / 10)[..., None] * path

    def cushion(self, points: Float[Array, "... 3"]) -> Float[Array, "... 3"]:
        """An upward velocity within the clearance.

        Images stop the flow through the ground, but not the overshoot of a discrete filament.
        """
        intrusion = _CLEARANCE / 4 * jax.nn.softplus(4 - 4 * self.height(points) / _CLEARANCE)
        return 3 * intrusion[..., None] * self.up
