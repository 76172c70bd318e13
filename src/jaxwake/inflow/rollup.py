"""How a blade's trailed vorticity rolls up into a few filaments.

The trailer at each station edge is shared between the two filaments beside it, linearly in r².
That conserves circulation and impulse, wherever the filaments are. The tip vortex is then placed
so that the next moment is conserved too, and each filament gets the core that conserves energy.
"""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxwake.piecewise import clip, hypot, maximum
from jaxwake.surface.blade import Blade

# The centroid of an elliptic fall of circulation lies so far across the outermost strip, in r².
_ELLIPTIC = 0.8
# A strip with under this share of the blades' RMS circulation has no centroid worth following.
_FAINT = 0.1
_FURTHEST = 0.5  # that the centroid may move from there, in strip widths
_NO_LOAD = 1e-7  # ΩR²


class RollUp(eqx.Module):
    """The lines are the root vortex, the inboard filaments and the tip vortex."""

    radii: Float[Array, "blade line"]  # at which they leave
    strips: Float[Array, "blade filament"]  # the circulation between each two
    cores: Float[Array, " line"]  # of uniform vorticity


def _tip_radius(
    blade: Blade, circulation: Float[Array, "blade station"], inner: Float[Array, ""]
) -> Float[Array, " blade"]:
    """The centroid r_t² = ∫ r² w dΓ / ∫ w dΓ of the tip vortex's share w = r² − `inner`².

    The outermost strip then has both the thrust and the centre of thrust of the blade there.
    Where its load changes sign, as on an advancing tip, it falls back on an elliptic fall.
    """
    width = 1 - inner**2
    across = maximum(blade.edges**2 - inner**2, 0) / width
    load, moment = (jnp.sum(circulation * jnp.diff(across**n), axis=1) for n in (1, 2))
    faint = _FAINT**2 * jnp.mean(jnp.sum(circulation**2 * blade.widths, axis=1)) + _NO_LOAD**2
    shift = (moment - _ELLIPTIC * load) * load / (load**2 + faint)
    shift /= (1 + (shift / _FURTHEST) ** 4) ** 0.25
    return jnp.sqrt(inner**2 + width * (_ELLIPTIC + shift))


def _overlaps(blade: Blade, radii: Float[Array, "... line"]) -> Float[Array, "... filament edge"]:
    """The area of each strip that lies inboard of each edge, over the area that it leaves with."""
    inner, outer = radii[..., :-1, None] ** 2, radii[..., 1:, None].at[..., -1, 0].set(1.0) ** 2
    return (clip(blade.edges**2, inner, outer) - inner) / jnp.diff(radii**2)[..., None]


def _cores(
    blade: Blade, circulation: Float[Array, "blade station"], radii: Float[Array, " line"]
) -> Float[Array, " line"]:
    """ln a = 1/4 + Σ gᵢ gⱼ ln |rᵢ − rⱼ| / (Σ gᵢ)², over the trailers g that a line gathers.

    A core of uniform vorticity and radius a then has the kinetic energy that they had
    (Spreiter and Sacks, Journal of the Aeronautical Sciences 18, 1951). Each trailer stands for
    the span between its stations, and counts by its RMS over the blades.
    """
    spans = jnp.diff(jnp.concatenate([blade.edges[:1], blade.radii, blade.edges[-1:]]))
    trailers = jnp.diff(jnp.pad(circulation, ((0, 0), (1, 1))), axis=1)
    faint = _FAINT**2 * jnp.mean(circulation**2) + _NO_LOAD**2
    sizes = jnp.sqrt(jnp.mean(trailers**2, axis=0) + faint * spans**2)
    # The mean of ln |x − y| over a length l is ln l − 3/2.
    distances = hypot(blade.edges[:, None] - blade.edges, np.exp(-1.5) * jnp.diag(spans))
    inside = _overlaps(blade, radii)
    shares = -jnp.diff(jnp.concatenate([jnp.ones_like(inside[:1]), inside, 0 * inside[:1]]), axis=0)
    # With fewer stations than filaments, a line may gather nothing.
    weights = (hypot(shares, 1e-4)) * sizes
    weights /= weights.sum(axis=1, keepdims=True)
    logarithm = jnp.sum(weights[:, :, None] * weights[:, None] * jnp.log(distances), axis=(1, 2))
    return jnp.exp(0.25 + logarithm)


def roll_up(
    blade: Blade,
    circulation: Float[Array, "blade station"],
    inboard: Float[Array, " inboard"],
    tip_radius: Float[Array, ""] | None,
) -> RollUp:
    """The `inboard` filaments leave at given radii; so does the tip vortex, if it has one."""
    blades = len(circulation)
    if tip_radius is None:
        tip = _tip_radius(blade, circulation, inboard[-1])
    else:
        tip = jnp.full(blades, tip_radius)
    fixed = jnp.tile(jnp.concatenate([blade.edges[:1], inboard]), (blades, 1))
    radii = jnp.concatenate([fixed, tip[:, None]], axis=1)
    strips = jnp.sum(circulation[:, None] * jnp.diff(_overlaps(blade, radii)), axis=-1)
    return RollUp(radii, strips, _cores(blade, circulation, radii.mean(axis=0)))
