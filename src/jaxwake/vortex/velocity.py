"""The public sum: checks its arguments and hands them to the primitives."""

import numbers
from typing import Any

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.errors import InputError
from jaxwake.vortex.cores import Core
from jaxwake.vortex.kernels.primitives import Method, biot_savart
from jaxwake.vortex.segment import DEFAULT_CORE


def _real_array(name: str, value: Any) -> Array:
    try:
        array = jnp.asarray(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a rectangular array of numbers: {error}") from None
    if jnp.iscomplexobj(array):
        raise InputError(f"{name} must be real, but it is {array.dtype}.")
    return array


def check_arguments(
    points: Any, vertices: Any, circulation: Any, core_radius: Any
) -> tuple[Array, Array, Array, Array]:
    """The arguments of `induced_velocity` as arrays of one dtype, with a radius per segment."""
    points = _real_array("points", points)
    vertices = _real_array("vertices", vertices)
    circulation = _real_array("circulation", circulation)
    radius = _real_array("core_radius", core_radius)
    if points.shape == (0,):
        points = points.reshape(0, 3)
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError(
            f"points has shape {points.shape}, but must be (P, 3); use jax.vmap for a batch."
        )
    if vertices.ndim != 3 or vertices.shape[2] != 3:
        raise InputError(
            f"vertices has shape {vertices.shape}, but must be (F, N+1, 3) for F polylines of N "
            "segments; for a single polyline pass vertices[None]."
        )
    segments = (vertices.shape[0], max(vertices.shape[1] - 1, 0))
    if circulation.shape != segments:
        raise InputError(
            f"circulation has shape {circulation.shape}, but vertices of shape {vertices.shape} "
            f"need {segments}: one strength for each segment."
        )
    if radius.shape not in ((), segments):
        raise InputError(
            f"core_radius has shape {radius.shape}; give a scalar, or {segments}: one radius for "
            "each segment."
        )
    dtype = jnp.promote_types(jnp.result_type(points, vertices, circulation, float), jnp.float32)
    radius = jnp.broadcast_to(radius.astype(dtype), segments)
    return points.astype(dtype), vertices.astype(dtype), circulation.astype(dtype), radius


def induced_velocity(
    points: Any,
    vertices: Any,
    circulation: Any,
    core_radius: Any,
    core: Core = DEFAULT_CORE,
    *,
    tolerance: float | None = None,
) -> Float[Array, "point 3"]:
    """The velocity that polylines of straight vortex segments induce at `points`.

    Any consistent units will do. The result is float32 if the first three arguments are, and it
    has derivatives of every order, in both modes, with respect to all four arrays.

    Args:
        points: (P, 3) positions. They may lie on the filaments.
        vertices: (F, N+1, 3), F polylines of N segments each.
        circulation: (F, N), right-handed about the direction from each vertex to the next.
        core_radius: the radius of peak swirl, a scalar or (F, N). It may be zero.
        core: the swirl profile, `Vatistas(2)`, `Vatistas(1)` or `LambOseen()`.
        tolerance: the error allowed, as the RMS over the points relative to the RMS velocity.
            With one, a tree sum takes over on CPUs where it is faster. Without, the sum is exact.
    """
    if not isinstance(core, Core):
        raise InputError(f"core is {core!r}; give Vatistas(2), Vatistas(1) or LambOseen().")
    tolerance = 0.0 if tolerance is None else tolerance
    if not isinstance(tolerance, numbers.Real) or not 0 <= float(tolerance) < 1:
        raise InputError(
            f"tolerance is {tolerance!r}; give a Python number from 0 to below 1, such as 1e-3."
        )
    arrays = check_arguments(points, vertices, circulation, core_radius)
    if arrays[0].size == 0 or arrays[2].size == 0:
        return jnp.zeros_like(arrays[0])
    return biot_savart(*arrays, Method(core, float(tolerance)))
