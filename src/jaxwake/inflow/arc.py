"""The self-induced velocity of a curved vortex that straight, smoothed segments leave out."""

import jax.numpy as jnp
from jaxtyping import Array, Float, ScalarLike

from jaxwake.vectors import dot

# A ring of uniform core radius a moves as if Biot–Savart's integral were cut off at 0.642 a
# (Saffman, Vortex Dynamics, 1992, section 11.1).
_CUTOFF_OVER_CORE = 0.642
# At the corner of a regular polygon the sum is as if cut off at this share of a side.
_CUTOFF_OVER_SIDE = 0.924


def arc_velocity(
    filament: Float[Array, "blade age 3"],
    circulation: Float[Array, "blade marker"],
    core: Float[Array, " marker"],
    smoothing: Float[Array, " marker"],
    step: float,
    markers: ScalarLike,
) -> Float[Array, "blade marker 3"]:
    """Γ κ ln(s / δ) / 4π along the binormal, where δ is the cut-off that the `core` sets.

    The sum misses the arc within s of a marker. That is the longer of the polygon's own cut-off
    and of (2σ²/κ²)^¼, which a `smoothing` radius σ hides; here κ ≈ 1/R. The filament ends
    after so many `markers`, and the last one has the curvature of the one before.
    """
    chords = jnp.diff(filament, axis=1)
    before, after = chords[:, :-1], chords[:, 1:]
    # The floor on the arc length bounds the curvature where markers crowd together.
    arc_squared = (dot(before, before) + dot(after, after)) / 2 + (step / 8) ** 2
    binormal = jnp.cross(before, after) / arc_squared[..., None] ** 1.5
    own, of_younger = (jnp.pad(binormal, ((0, 0), ends, (0, 0))) for ends in ((0, 1), (1, 0)))
    binormal = jnp.where(jnp.arange(1, len(core) + 1)[:, None] < markers, own, of_younger)
    cutoffs = jnp.log(2 * smoothing**2) / 4, jnp.log(_CUTOFF_OVER_SIDE * step)
    hidden = jnp.logaddexp(16 * cutoffs[0], 16 * cutoffs[1]) / 16
    logarithm = hidden - jnp.log(_CUTOFF_OVER_CORE * core)
    return (circulation * logarithm / (4 * jnp.pi))[..., None] * binormal
