"""All the vortex segments of a system as one chain, which the kernel sums in a single call."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float


class Radii(NamedTuple):
    """The core radius through which each kind of point feels a vortex."""

    lift: Any  # a station, for its angle of attack
    force: Any  # a station, for the direction of its lift
    marker: Any
    probe: Any  # the core itself

    @classmethod
    def alike(cls, radius: Float[ArrayLike, "..."]) -> "Radii":
        return cls(radius, radius, radius, radius)


class Vortices(eqx.Module):
    """Segment i runs from vertex i to vertex i + 1. Those of zero strength link the filaments."""

    vertices: Float[Array, "vertex 3"]
    circulation: Float[Array, " vertex"]
    radii: Radii  # each has a value per vertex

    @classmethod
    def of_lines(
        cls,
        vertices: Float[Array, "... vertex 3"],
        circulation: Float[Array, "... segment"],
        radii: Radii,
    ) -> "Vortices":
        """Chain polylines; the values per segment broadcast."""
        shape = (*vertices.shape[:-2], vertices.shape[-2] - 1)

        def with_links(values: ArrayLike, link: float) -> Float[Array, " vertex"]:
            ends = jnp.full((*shape[:-1], 1), link, vertices.dtype)
            return jnp.concatenate([jnp.broadcast_to(values, shape), ends], axis=-1).ravel()

        felt = Radii(*(with_links(radius, 1.0) for radius in radii))
        return cls(vertices.reshape(-1, 3), with_links(circulation, 0.0), felt)

    @classmethod
    def join(cls, parts: Iterable["Vortices"]) -> "Vortices":
        return jax.tree.map(lambda *arrays: jnp.concatenate(arrays), *parts)
