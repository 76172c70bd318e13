"""The velocity that a chain of vortices induces, with its images in the ground."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxwake.dynamics.air import Ground
from jaxwake.errors import InputError
from jaxwake.tracing import is_traced
from jaxwake.vortex import Core, induced_velocity
from jaxwake.wake.vortices import Vortices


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
    core: Core,
    ground: Ground | None,
) -> Float[Array, "point 3"]:
    """An image's velocity at a point is the mirrored velocity at the mirrored point."""
    targets = points if ground is None else jnp.concatenate([points, ground.mirror(points)])
    velocity = induced_velocity(
        targets, vortices.vertices[None], vortices.circulation[None, :-1], radii[None, :-1], core
    )
    if ground is None:
        return velocity
    return velocity[: len(points)] + ground.mirror_velocity(velocity[len(points) :])
