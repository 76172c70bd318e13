"""A blade's own near wake: a horseshoe vortex from every station (Weissinger's method)."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxwake.airfoil.compressibility import glauert_factor
from jaxwake.inflow.inflow import Loading
from jaxwake.piecewise import minimum, smoothstep
from jaxwake.vectors import dot, magnitude
from jaxwake.vortex import induced_velocity

# Core radius over the nearest that a control point should come: it only keeps a direct hit finite.
_CORE = 0.1
# The near wake fades out as the chordwise share of a section's flow falls from here to zero.
_FADE_BELOW = 0.4


class NearWake(eqx.Module):
    """Each blade's own young wake, resolved to its stations."""

    # What `FreeWake.vortices` induces in its place: for the lift, and for the force's direction.
    replaces: tuple[Float[Array, "blade station 3"], Float[Array, "blade station 3"]]
    on_line: Float[Array, "blade station source 3"]  # velocity per unit of bound circulation
    downwash: Float[Array, "blade station source"]  # the same, at three-quarter chord
    relief: Float[Array, "blade station"]  # the circulation that a unit of downwash takes away
    settling: Float[Array, "blade station source"]  # the inverse of 1 + `downwash` `relief`

    def settled(
        self, circulation: Float[Array, "blade source"], present: Float[Array, "blade station"]
    ) -> tuple[Float[Array, "blade station"], Float[Array, "blade station 3"]]:
        """The downwash that the `present` one is heading for, and the velocity on the line then.

        The downwash lowers the circulation that causes it. One step of Newton's method allows
        for that, so that every spanwise mode decays at the same known rate. Until then the
        circulation need not vanish at the tip, where it would induce a spike on the line.
        """
        mismatch = dot(self.downwash, circulation[:, None]) - present
        change = dot(self.settling, mismatch[:, None])
        circulation -= self.relief * change
        return present + change, jnp.sum(self.on_line * circulation[:, None, :, None], axis=2)


def _trailers(
    loading: Loading, radii: Float[Array, " line"], lines: Float[Array, "blade line age 3"]
) -> Float[Array, "blade edge vertex 3"]:
    """Each trailer follows the chord to the trailing edge, then runs between the free `lines`."""
    blade = loading.blade
    inner = jnp.clip(
        jnp.searchsorted(radii, blade.edges, method="compare_all") - 1, 0, len(radii) - 2
    )
    share = ((blade.edges - radii[inner]) / jnp.diff(radii)[inner])[:, None, None]
    between = (1 - share) * lines[:, inner] + share * lines[:, inner + 1]

    bound = loading.line.points(blade.edges)[:, :, None]
    aft, _ = loading.line.section_axes(blade.edges, blade.at_edges(blade.twist))
    trailing_edge = bound + (0.75 * blade.at_edges(blade.chord)[:, None] * aft)[:, :, None]
    remaining = np.linspace(1, 0, lines.shape[2])[:, None]
    shifted = between + remaining * (trailing_edge - between[:, :, :1])
    return jnp.concatenate([bound, shifted], axis=2)


def _forward_flow_weight(loading: Loading) -> Float[Array, "blade station"]:
    """One in ordinary flow, zero in reverse flow, where the trailers fold back over the blade.

    They also fold where a section only just outruns an edgewise stream.
    """
    aft, _ = loading.line.section_axes(loading.blade.radii, loading.blade.twist)
    scale = magnitude(*jnp.moveaxis(loading.velocity, -1, 0), *loading.stream[:2])
    chordwise = dot(loading.velocity, aft) / scale
    return smoothstep(chordwise / _FADE_BELOW)


def near_wake_influence(
    loading: Loading, radii: Float[Array, " line"], lines: Float[Array, "blade line age 3"]
) -> tuple[Float[Array, "blade station source 3"], Float[Array, "blade station source"]]:
    """The effect of unit circulation at each source station of a blade on its own stations.

    `lines` are the first few points of the wake's filaments, released at `radii`. Returns the
    velocity on the lifting line, and the downwash at three-quarter chord less the part that the
    section would have in two dimensions.
    """
    blade = loading.blade
    aft, up = loading.line.section_axes(blade.radii, blade.twist)
    on_line = loading.stations
    # By Göthert's rule a blade in compressible flow acts as one whose chord is longer by Glauert's
    # factor. The point must stay ahead of the trailing edge, behind which trailers cross its path.
    speed = magnitude(dot(loading.velocity, aft), dot(loading.velocity, up))
    behind = blade.chord / 2 * glauert_factor(speed * blade.compressibility)
    points = jnp.concatenate([on_line, on_line + behind[..., None] * aft], axis=1)
    trailers = _trailers(loading, radii, lines)

    # Up one trailer, along the span and down the next.
    outlines = jnp.concatenate([trailers[:, :-1, ::-1], trailers[:, 1:]], axis=2)

    def horseshoe(points: Array, outline: Array, core: Array) -> Float[Array, "point 3"]:
        return induced_velocity(points, outline[None], jnp.ones_like(outline[None, 1:, 0]), core)

    cores = _CORE * minimum(blade.widths[-1], behind)
    horseshoes = jax.vmap(jax.vmap(horseshoe, (None, 0, 0), 1))(points, outlines, cores)

    stations = len(blade.radii)
    in_two_dimensions = np.eye(stations) / (2 * jnp.pi * behind[..., None])
    downwash = -dot(horseshoes[:, stations:], up[:, :, None]) - in_two_dimensions
    weight = _forward_flow_weight(loading)
    weights = weight[:, :, None] * weight[:, None]
    return weights[..., None] * horseshoes[:, :stations], weights * downwash
