"""The lift that a wide, cambered blade has beyond Weissinger's flat one."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.airfoil.compressibility import glauert_factor
from jaxwake.surface.blade import Blade


def camber_upwash(blade: Blade) -> Float[Array, "station source"]:
    """Upwash at each station per unit of −α₀U at each source, where α₀ is the zero-lift angle.

    The near wake puts all circulation at the quarter chord, h = c/2 ahead of the control point.
    The part that camber makes, −π c α₀ U for a circular arc, is centred on the mid-chord, so its
    trailers start only c/4 ahead and induce less. A horseshoe's leg at a spanwise distance d
    induces Γ h / (4π d (√(h² + d²) + |d|)) beyond what lifting-line and section theory hold, and
    the result is the difference of that between the two values of h.

    It vanishes on a slender blade. On a very wide one it doubles the zero-lift angle, as
    slender-wing theory does. It acts within a chord or so, where the blade is nearly flat.
    """
    chord = blade.chord * glauert_factor(blade.radii * blade.compressibility)
    distance = blade.radii[:, None] - blade.edges

    def leg(ahead: Float[Array, "station 1"]) -> Float[Array, "station edge"]:
        return ahead / (4 * jnp.pi * distance * (jnp.sqrt(ahead**2 + distance**2) + abs(distance)))

    relief = leg(chord[:, None] / 2) - leg(chord[:, None] / 4)
    return -jnp.diff(relief, axis=1) * jnp.pi * chord[None]
