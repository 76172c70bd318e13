"""All the vortex segments of a system as one chain, which the kernel sums in a single call."""

from collections.abc import Iterable

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float


class Vortices(eqx.Module):
    """Segment i runs from vertex i to vertex i + 1. Those of zero strength link the filaments."""

    vertices: Float[Array, "vertex 3"]
    circulation: Float[Array, " vertex"]
    core: Float[Array, " vertex"]  # core radius felt by blades and probes
    smoothing: Float[Array, " vertex"]  # core radius felt by wake markers

    @classmethod
    def of_lines(
        cls,
        vertices: Float[Array, "... vertex 3"],
        circulation: Float[Array, "... segment"],
        core: Float[ArrayLike, "... segment"],
        smoothing: Float[ArrayLike, "... segment"],
    ) -> "Vortices":
        """Chain polylines; the values per segment broadcast."""
        shape = (*vertices.shape[:-2], vertices.shape[-2] - 1)

        def with_links(values: ArrayLike, link: float) -> Float[Array, " vertex"]:
            ends = jnp.full((*shape[:-1], 1), link, vertices.dtype)
            return jnp.concatenate([jnp.broadcast_to(values, shape), ends], axis=-1).ravel()

        return cls(
            vertices.reshape(-1, 3),
            with_links(circulation, 0.0),
            with_links(core, 1.0),
            with_links(smoothing, 1.0),
        )

    @classmethod
    def join(cls, parts: Iterable["Vortices"]) -> "Vortices":
        return jax.tree.map(lambda *arrays: jnp.concatenate(arrays), *parts)
