"""The velocity that one straight vortex segment induces at one point."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from jaxwake.vortex.cores import Core, Vatistas

# A vector as three arrays: XLA vectorises these far better than a trailing axis of 3.
Components = Sequence[Float[Array, "..."]]

DEFAULT_CORE = Vatistas(2)


def _dot(a: Components, b: Components) -> Float[Array, "..."]:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _length(squared: Float[Array, "..."]) -> tuple[Bool[Array, "..."], Float[Array, "..."]]:
    """Whether a vector is too short to have a direction, and its length, or one if it is."""
    short = squared < float(jnp.finfo(squared.dtype).tiny) ** 0.5
    return short, jnp.sqrt(jnp.where(short, 1, squared))


@jax.custom_jvp
def _divide(a: Float[Array, "..."], b: Float[Array, "..."]) -> Float[Array, "..."]:
    return a / b


@_divide.defjvp
def _divide_jvp(primals: Components, tangents: Components) -> tuple[Array, Array]:
    # JAX's own rule squares the divisor, which leaves float32's range.
    quotient = _divide(*primals)
    return quotient, (tangents[0] - quotient * tangents[1]) / primals[1]


def pair_terms(
    point: Components,
    start: Components,
    end: Components,
    core_radius: Float[Array, "..."],
    core: Core,
) -> Components:
    """`segment_velocity` for a circulation of 4π, by components, for lengths of order one."""
    along = [b - a for a, b in zip(start, end, strict=True)]
    length_squared = _dot(along, along)
    no_length, length = _length(length_squared)
    t = [jnp.where(no_length, 0, component / length) for component in along]
    r1 = [x - a for x, a in zip(point, start, strict=True)]
    r2 = [x - b for x, b in zip(point, end, strict=True)]
    squared1, squared2 = _dot(r1, r1), _dot(r2, r2)
    # Measuring from the nearer end makes the normal exactly zero at both.
    from_start = squared1 < squared2
    r = [jnp.where(from_start, a, b) for a, b in zip(r1, r2, strict=True)]
    normal = [t[i - 2] * r[i - 1] - t[i - 1] * r[i - 2] for i in range(3)]
    distance_squared, radius_squared = _dot(normal, normal), core_radius**2

    # With no core, a point within round-off of the axis would get noise divided by noise. Nor is
    # anything induced at a distance whose fourth power overflows.
    limits = jnp.finfo(length_squared.dtype)
    floor = float(limits.eps) * length_squared + float(limits.tiny) ** 0.25 - radius_squared
    idle = (distance_squared < floor) | (squared1 > float(limits.max) ** 0.5 / 4)
    smoothed = core.smoothed_square(jnp.where(idle, 1, distance_squared), radius_squared)

    (at_start, distance1), (at_end, distance2) = _length(squared1), _length(squared2)
    s1, s2 = jnp.where(at_start, 0, _dot(t, r1)), jnp.where(at_end, 0, _dot(t, r2))
    cosines = jnp.where(idle, 0, s1 * distance2 - s2 * distance1)
    weight = _divide(cosines, distance1 * distance2 * smoothed)
    return [weight * component for component in normal]


def length_unit(size: Float[Array, "..."]) -> Float[Array, "..."]:
    """A power of two near `size`. Dividing by it is exact, and keeps high powers in range."""
    size = jax.lax.stop_gradient(size)
    limits = jnp.finfo(size.dtype)
    power = jax.lax.reduce_precision(size, exponent_bits=limits.nexp, mantissa_bits=0)
    return jnp.where(size > 0, power, 1)


def segment_velocity(
    point: ArrayLike,
    start: ArrayLike,
    end: ArrayLike,
    circulation: ArrayLike,
    core_radius: ArrayLike,
    core: Core = DEFAULT_CORE,
) -> Float[Array, "... 3"]:
    """Velocity at `point` (..., 3) due to the segment from `start` to `end`; all broadcast.

    v = Γ/(4π) (t × r₁) (cos θ₁ − cos θ₂) / h², where t is the segment's direction, r₁ runs from
    its start to the point, θ₁ and θ₂ are the angles from t to the point at the two ends, and h
    is the distance from the axis. The core smooths 1/h². A segment of no length induces nothing.
    """
    given = [jnp.asarray(x) for x in (point, start, end, circulation, core_radius)]
    dtype = jnp.result_type(*given, float)
    x, a, b, strength, radius = (array.astype(dtype) for array in given)
    unit = length_unit(jnp.max(jnp.abs(b - a), axis=-1))
    x_, a_, b_ = ([vector[..., i] / unit for i in range(3)] for vector in (x, a, b))
    terms = pair_terms(x_, a_, b_, radius / unit, core)
    return jnp.stack([strength / (4 * jnp.pi * unit) * term for term in terms], axis=-1)
