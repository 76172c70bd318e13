"""Rotations, and a rotor's place in the system."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, ScalarLike

from jaxwake.compiling import compiled
from jaxwake.rotor.kinematics import Onset
from jaxwake.wake.ground import Ground
from jaxwake.wake.rays import Rays
from jaxwake.wake.vortices import Vortices


def rotation(axis: int, angle: ScalarLike) -> Float[Array, "3 3"]:
    """The matrix that turns vectors by `angle` about axis 0, 1 or 2, by the right-hand rule."""
    cos, sin = jnp.cos(angle), jnp.sin(angle)
    about_x = jnp.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
    return jnp.roll(about_x, (axis, axis), (0, 1))


@compiled
def turn(matrix: Float[Array, "3 3"], vectors: Float[Array, "... 3"]) -> Float[Array, "... 3"]:
    # Written out, since XLA hands a sum over so short an axis to a slow library routine.
    x, y, z = (vectors[..., i, None] * matrix[:, i] for i in range(3))
    return x + y + z


def about_z(vectors: Float[Array, "... 3"], angles: Any) -> Float[Array, "angle ... 3"]:
    """`vectors` turned through each of `angles`."""
    angles = jnp.reshape(angles, (-1,) + (1,) * (vectors.ndim - 1))
    x, y, z = jnp.moveaxis(vectors, -1, 0)
    cos, sin = jnp.cos(angles), jnp.sin(angles)
    return jnp.stack([cos * x - sin * y, sin * x + cos * y, z + 0 * cos], axis=-1)


class Mount(eqx.Module):
    """Converts between a rotor's own axes and units and the system's.

    Every rotor turns anticlockwise in its own axes. A clockwise rotor is mounted in a mirror.
    """

    origin: Float[Array, "3"]
    axes: Float[Array, "3 3"]  # the rotor's axes as columns
    size: Float[Array, ""]  # its radius
    speed: Float[Array, ""]  # its angular speed
    handedness: int = eqx.field(static=True)  # the determinant of `axes`

    def place(self, points: Float[Array, "... 3"]) -> Float[Array, "... 3"]:
        return self.origin + self.size * turn(self.axes, points)

    def own_ground(self, ground: Ground | None) -> Ground | None:
        if ground is None:
            return None
        return Ground(turn(self.axes.T, ground.up), ground.height(self.origin) / self.size)

    def own_velocity(self, velocity: Float[Array, "... 3"]) -> Float[Array, "... 3"]:
        return turn(self.axes.T, velocity) / (self.size * self.speed)

    def own_onset(self, onset: Onset) -> Onset:
        def own_spin(spin: Float[Array, "3"]) -> Float[Array, "3"]:
            return self.handedness * turn(self.axes.T, spin) / self.speed

        stream_rate = onset.stream_rate - jnp.cross(onset.spin_rate, self.origin)
        return Onset(
            self.own_velocity(onset.velocity(self.origin)),
            own_spin(onset.spin),
            self.own_velocity(stream_rate) / self.speed,
            own_spin(onset.spin_rate) / self.speed,
        )

    @property
    def circulation_scale(self) -> Float[Array, ""]:
        return self.size**2 * self.speed

    def place_vortices(self, own: Vortices) -> Vortices:
        return Vortices(
            self.place(own.vertices),
            self.handedness * self.circulation_scale * own.circulation,
            jax.tree.map(lambda radius: self.size * radius, own.radii),
        )

    def place_rays(self, own: Rays) -> Rays:
        vorticity = self.handedness * self.circulation_scale * turn(self.axes, own.vorticity)
        direction = turn(self.axes, own.direction)
        return Rays(self.place(own.origin), direction, vorticity, self.size * own.core)

    def place_loads(
        self, force: Float[Array, "3"], moment: Float[Array, "3"]
    ) -> tuple[Float[Array, "3"], Float[Array, "3"]]:
        """A hub force, and the moment about that hub, in the system's axes and units."""
        scale = self.size**4 * self.speed**2
        moment_scale = self.handedness * self.size * scale
        return scale * turn(self.axes, force), moment_scale * turn(self.axes, moment)
