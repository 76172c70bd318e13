"""The derivatives of one segment's velocity at one point, for every such pair."""

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.vortex import Core

Vector = list[Float[Array, "..."]]  # three components


def _dot(a: Vector, b: Vector) -> Float[Array, "..."]:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _inverse_root(squared: Float[Array, "..."]) -> Float[Array, "..."]:
    tiny = squared < 1e-100
    return jnp.where(tiny, 0, jax.lax.rsqrt(jnp.where(tiny, 1, squared)))


def pair_derivatives(
    points: Float[Array, "point 3"],
    vertices: Float[Array, "vertex 3"],
    circulation: Float[Array, " vertex"],
    radius: Float[Array, " vertex"],
    core: Core,
) -> tuple[
    Float[Array, "3 point vertex 3"], Float[Array, "3 point vertex"], Float[Array, "3 point vertex"]
]:
    """∂v/∂(vertices, circulation, radius) for a chain whose last vertex starts no segment.

    A segment from a to b, of length L and direction t, induces v = Γ k n at x, where
    n = (b − a) × (x − a) and k = (cos θ₁ − cos θ₂) S(h²) / (4π L). The gradients of k lie in the
    plane of t and of the perpendicular h from the axis to x, so a few scalars give them all.
    """
    # Segment j ends at vertex j: the first and the last of these have no length.
    ends = jnp.concatenate([vertices[:1], vertices, vertices[-1:]]).T
    strength = jnp.pad(circulation[:-1], 1)
    radius = jnp.pad(radius[:-1], 1, constant_values=1)
    along = list(jnp.diff(ends, axis=1))
    per_length = _inverse_root(_dot(along, along))
    t = [component * per_length for component in along]

    r = [points[:, i, None] - ends[i] for i in range(3)]
    per_distance = _inverse_root(_dot(r, r))
    r1, r2 = [c[:, :-1] for c in r], [c[:, 1:] for c in r]
    d1, d2 = per_distance[:, :-1], per_distance[:, 1:]
    p1, p2 = _dot(t, r1), _dot(t, r2)
    n = [r1[i - 2] * r2[i - 1] - r1[i - 1] * r2[i - 2] for i in range(3)]
    h2 = _dot(n, n) * per_length**2
    r2_core = jnp.broadcast_to(radius**2, h2.shape)
    smooth, slope = jax.linearize(core.inverse_square, h2, r2_core)
    one, zero = jnp.ones_like(h2), jnp.zeros_like(h2)

    factor = per_length / (4 * jnp.pi)
    cosines = p1 * d1 - p2 * d2
    k = factor * cosines * smooth
    e1, e2 = smooth * d1**3, smooth * d2**3
    per_h2 = 2 * cosines * slope(one, zero) - (e1 * p1 - e2 * p2)
    per_tilt = h2 * (e1 - e2)
    weights = (
        strength * k,
        strength * (k * per_length - factor * h2 * e1),
        strength * (factor * h2 * e2 - k * per_length),
        strength * factor * per_length * (per_h2 * p2 - per_tilt),
        strength * factor * per_length * (per_tilt - per_h2 * p1),
    )
    # Without the barrier XLA would work the weights out again for each of the nine entries.
    w, start_t, end_t, start_h, end_h = jax.lax.optimization_barrier(weights)
    h = [r1[j] - p1 * t[j] for j in range(3)]

    def entry(i: int, j: int) -> Float[Array, "point vertex"]:
        by_start = n[i] * (start_t * t[j] + start_h * h[j])
        by_end = n[i] * (end_t * t[j] + end_h * h[j])
        if i != j:  # δn = r₂ × δa − r₁ × δb
            other, sign = 3 - i - j, 1 if (i - j) % 3 == 1 else -1
            by_start += sign * w * r2[other]
            by_end -= sign * w * r1[other]
        return by_start[:, 1:] + by_end[:, :-1]

    per_radius = 2 * radius * strength * factor * cosines * slope(zero, one)
    return (
        jnp.stack([jnp.stack([entry(i, j) for j in range(3)], axis=-1) for i in range(3)]),
        jnp.stack([(k * component)[:, 1:] for component in n]),
        jnp.stack([(per_radius * component)[:, 1:] for component in n]),
    )
