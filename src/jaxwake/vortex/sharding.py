"""The sum with its points shared out over several devices."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, PartitionSpec
from jaxtyping import Array, Float

from jaxwake.vortex.cores import Core
from jaxwake.vortex.segment import DEFAULT_CORE
from jaxwake.vortex.velocity import check_arguments, induced_velocity


def sharded_velocity(
    points: Any,
    vertices: Any,
    circulation: Any,
    core_radius: Any,
    core: Core = DEFAULT_CORE,
    *,
    tolerance: float | None = None,
    mesh: Mesh | None = None,
) -> Float[Array, "point 3"]:
    """`induced_velocity` on all the devices of `mesh`, by default on all that JAX has.

    Each device takes an equal share of the points, and a copy of the segments.
    """
    arrays = check_arguments(points, vertices, circulation, core_radius)
    devices = np.ravel(np.array(jax.devices()) if mesh is None else mesh.devices)
    if arrays[0].size == 0 or arrays[2].size == 0:
        return jnp.zeros_like(arrays[0])
    return _sharded(arrays, core, tolerance, Mesh(devices, ("point",)))


@functools.partial(jax.jit, static_argnums=(1, 2, 3))
def _sharded(arrays: tuple[Array, ...], core: Core, tolerance: float | None, mesh: Mesh) -> Array:
    points, *sources = arrays
    padded = jnp.pad(points, ((0, -len(points) % mesh.size), (0, 0)), mode="edge")
    shared, copied = PartitionSpec("point"), PartitionSpec()
    velocity = jax.shard_map(
        functools.partial(induced_velocity, core=core, tolerance=tolerance),
        mesh=mesh,
        in_specs=(shared, copied, copied, copied),
        out_specs=shared,
    )
    return velocity(padded, *sources)[: len(points)]
