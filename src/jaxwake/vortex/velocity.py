"""The public sum: checks its arguments and hands them to an implementation."""

import functools

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxwake.errors import InputError
from jaxwake.vortex.cores import Core
from jaxwake.vortex.segment import DEFAULT_CORE, length_unit, pair_velocity


@functools.partial(jax.jit, static_argnums=4)
def _sum(points: Array, vertices: Array, circulation: Array, radius: Array, core: Core) -> Array:
    start, end = vertices[:, :-1].reshape(-1, 3), vertices[:, 1:].reshape(-1, 3)
    unit = length_unit(jnp.max(jnp.abs(end - start), initial=0))
    parts = pair_velocity(
        list((points.T / unit)[:, :, None]),
        list((start.T / unit)[:, None]),
        list((end.T / unit)[:, None]),
        circulation.reshape(1, -1) / unit,
        radius.reshape(1, -1) / unit,
        core,
    )
    return jnp.stack([part.sum(axis=1) for part in parts], axis=-1)


def induced_velocity(
    points: ArrayLike,
    vertices: ArrayLike,
    circulation: ArrayLike,
    core_radius: ArrayLike,
    core: Core = DEFAULT_CORE,
    *,
    tolerance: float | None = None,
) -> Float[Array, "point 3"]:
    """Velocity at `points` (P, 3) due to polylines (F, N+1, 3) with strengths (F, N)."""
    given = [jnp.asarray(x) for x in (points, vertices, circulation, core_radius)]
    dtype = jnp.result_type(*given[:3], float)
    x, v, strength, radius = (array.astype(dtype) for array in given)
    if x.ndim != 2 or x.shape[1] != 3:
        raise InputError(f"points has shape {x.shape}; it must be (P, 3).")
    if v.ndim != 3 or v.shape[2] != 3:
        raise InputError(f"vertices has shape {v.shape}; it must be (F, N+1, 3).")
    segments = (v.shape[0], max(v.shape[1] - 1, 0))
    if strength.shape != segments:
        raise InputError(f"circulation has shape {strength.shape}; it must be {segments}.")
    if radius.shape not in ((), segments):
        raise InputError(f"core_radius has shape {radius.shape}; give a scalar or {segments}.")
    return _sum(x, v, strength, jnp.broadcast_to(radius, segments), core)
