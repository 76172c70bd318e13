"""Vortex sheets that reach to infinity, as straight strips whose length is integrated exactly."""

from collections.abc import Iterable

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float


class Rays(eqx.Module):
    """Half-lines that carry vorticity in any direction. A cylinder is a ring of them."""

    origin: Float[Array, "ray 3"]
    direction: Float[Array, "ray 3"]  # of unit length
    vorticity: Float[Array, "ray 3"]  # its integral across the strip, per unit of length
    core: Float[Array, " ray"]  # about the strip's width, so that neighbours merge

    @classmethod
    def join(cls, parts: Iterable["Rays"]) -> "Rays":
        return jax.tree.map(lambda *arrays: jnp.concatenate(arrays), *parts)

    def velocity(self, points: Float[Array, "point 3"]) -> Float[Array, "point 3"]:
        """v = Σ ω × (r/ρ − e) / (4π (ρ − r·e)), with r from a ray's origin and e along it.

        Round a circle this is the skewed vortex cylinder of Branlard and Gaunaa (Wind Energy 19,
        2016). The core δ enters as ρ² = r² + δ², less δ² ∂v/∂δ², which leaves an error in δ⁴.
        """
        r = [points[:, i, None] - self.origin[:, i] for i in range(3)]
        along = sum(r[i] * self.direction[:, i] for i in range(3))
        square = self.core**2
        across = sum((r[i] - along * self.direction[:, i]) ** 2 for i in range(3)) + square
        distance = jnp.sqrt(across + along**2)
        # Far down a ray ρ − r·e cancels; this form of its inverse does not.
        inverse = (distance + along) / across
        radial = inverse / distance
        axial = inverse * (1 + square * radial / 2)
        radial *= 1 + square * (distance**-2 + radial) / 2

        def total(weights: Array, vectors: Array) -> Array:
            return jnp.matmul(weights, vectors, precision="highest")

        moments = jnp.concatenate([self.vorticity, jnp.cross(self.vorticity, self.origin)], axis=1)
        spin, offset = jnp.split(total(radial, moments), 2, axis=1)
        sideways = total(axial, jnp.cross(self.vorticity, self.direction))
        return (jnp.cross(spin, points) - offset - sideways) / (4 * jnp.pi)

    def derivatives(self, point: Float[Array, "3"]) -> "Rays":
        """Those of the velocity at `point` by every field; its component is a new first axis."""
        return jax.jacrev(lambda rays: rays.velocity(point[None])[0])(self)
