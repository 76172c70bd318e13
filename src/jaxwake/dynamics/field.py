"""The velocity that a chain of vortices induces, with its images in the ground."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxwake.errors import InputError
from jaxwake.tracing import is_traced
from jaxwake.vortex import Core, induced_velocity, sharded_velocity
from jaxwake.wake.ground import Ground
from jaxwake.wake.vortices import Vortices


@dataclass(frozen=True)
class Summation:
    """How the vortices are summed."""

    core: Core
    tolerance: float = 0.0  # of the tree sum
    devices: int = 1

    def __call__(self, *arrays: Array) -> Float[Array, "point 3"]:
        points, vertices, circulation, radii = arrays
        velocity: Any = induced_velocity
        if self.devices > 1:
            mesh = jax.sharding.Mesh(np.array(jax.devices()[: self.devices]), ("point",))
            velocity = partial(sharded_velocity, mesh=mesh)
        return velocity(points, vertices, circulation, radii, self.core, tolerance=self.tolerance)


def as_points(points: ArrayLike) -> Float[Array, "point 3"]:
    array = jnp.atleast_2d(jnp.asarray(points, float))
    if array.ndim != 2 or array.shape[1] != 3:
        raise InputError(f"points has shape {array.shape}; give one row of x, y, z for each.")
    if not is_traced(array) and not jnp.isfinite(array).all():
        raise InputError("points holds a value that is not a finite number.")
    return array


def velocity_at(
    points: Float[Array, "point 3"],
    vortices: Vortices,
    radii: Float[Array, " vertex"],
    summation: Summation,
    ground: Ground | None,
) -> Float[Array, "point 3"]:
    """An image's velocity at a point is the mirrored velocity at the mirrored point."""
    targets = points if ground is None else jnp.concatenate([points, ground.mirror(points)])
    velocity = summation(
        targets, vortices.vertices[None], vortices.circulation[None, :-1], radii[None, :-1]
    )
    if ground is None:
        return velocity
    return velocity[: len(points)] + ground.mirror_velocity(velocity[len(points) :])
