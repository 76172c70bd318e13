"""The sum in plain JAX, for GPUs and for installs without the native kernel."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.vortex.cores import Core
from jaxwake.vortex.segment import length_unit, pair_velocity


def tiled_velocity(
    points: Float[Array, "point 3"],
    vertices: Float[Array, "filament vertex 3"],
    circulation: Float[Array, "filament segment"],
    radius: Float[Array, "filament segment"],
    *,
    core: Core,
    pairs: int,
) -> Float[Array, "point 3"]:
    """The sum, taken about `pairs` pairs at a time so that its memory does not grow with both."""
    start, end = vertices[:, :-1].reshape(-1, 3), vertices[:, 1:].reshape(-1, 3)
    unit = length_unit(jnp.max(jnp.abs(end - start)))
    sources = (
        list((start.T / unit)[:, None]),
        list((end.T / unit)[:, None]),
        circulation.reshape(1, -1) / unit,
        radius.reshape(1, -1) / unit,
    )

    @jax.checkpoint  # the adjoint recomputes each tile, and stores none
    def tile(x: Float[Array, "3 row"]) -> Float[Array, "row 3"]:
        parts = pair_velocity(list(x[:, :, None]), *sources, core)
        return jnp.stack([part.sum(axis=1) for part in parts], axis=-1)

    count = len(points)
    tiles = min(count, math.ceil(count * len(start) / pairs))
    rows = math.ceil(count / tiles)
    tiles = math.ceil(count / rows)
    padded = jnp.pad(points / unit, ((0, tiles * rows - count), (0, 0)), mode="edge")
    return jax.lax.map(tile, padded.reshape(tiles, rows, 3).mT).reshape(-1, 3)[:count]
