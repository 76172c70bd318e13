"""The sum in plain JAX, for GPUs and for installs without the native kernel."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.vortex.cores import Core
from jaxwake.vortex.segment import length_unit, pair_terms

# Pairs in a tile: a CPU wants them in its cache, and a GPU wants few launches.
_CPU_PAIRS, _DEVICE_PAIRS = 2**17, 2**24


def tiled_velocity(
    points: Float[Array, "point 3"],
    vertices: Float[Array, "filament vertex 3"],
    circulation: Float[Array, "filament segment"],
    radius: Float[Array, "filament segment"],
    *,
    core: Core,
    on_cpu: bool,
    batch: int = 1,
) -> Float[Array, "point 3"]:
    """The sum, a tile of points at a time; `batch` such sums share the memory of one tile."""
    start, end = vertices[:, :-1].reshape(-1, 3), vertices[:, 1:].reshape(-1, 3)
    unit = length_unit(jnp.max(jnp.abs(end - start)))
    ends = [list((vertex.T / unit)[:, None]) for vertex in (start, end)]
    strength, radius = circulation.ravel() / (4 * jnp.pi * unit), radius.reshape(1, -1) / unit

    @jax.checkpoint  # the adjoint recomputes each tile, and stores none
    def tile(x: Float[Array, "3 row"]) -> Float[Array, "row 3"]:
        terms = pair_terms(list(x[:, :, None]), ends[0], ends[1], radius, core)
        if on_cpu:  # XLA's CPU reductions are slow, while a GPU fuses them with the terms
            return jnp.stack([jnp.dot(term, strength, precision="highest") for term in terms], -1)
        return jnp.stack([jnp.sum(term * strength[None], axis=1) for term in terms], -1)

    pairs = max(1, (_CPU_PAIRS if on_cpu else _DEVICE_PAIRS) // batch)
    count = len(points)
    tiles = min(count, math.ceil(count * len(start) / pairs))
    rows = math.ceil(count / tiles)
    tiles = math.ceil(count / rows)
    padded = jnp.pad(points / unit, ((0, tiles * rows - count), (0, 0)), mode="edge")
    return jax.lax.map(tile, padded.reshape(tiles, rows, 3).mT).reshape(-1, 3)[:count]
