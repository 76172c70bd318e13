"""The full wake's empirical defaults. One set serves every rotor; see docs/validation.md."""

import numpy as np
from jaxtyping import Array, Float

from jaxwake.piecewise import hypot

# Where the rolled-up tip vortex leaves: near the centroid of the outer trailers.
RELEASE_RADIUS = 0.975
# A lifting line feels a vortex through a core of about the semichord, as a chord's length would.
CORE_OVER_CHORD = 0.5
CORE_GROWTH = 1e-5  # R² per radian
SMOOTHING_GROWTH = 1e-3


def default_smoothing(tip_chord: Float[Array, ""]) -> Float[Array, ""]:
    """Roll-up spreads over a width that grows with the chord; the floor keeps the wake resolved."""
    return hypot(0.05, 0.55 * tip_chord)


def inboard_fractions(count: int) -> Float[np.ndarray, " filament"]:
    """Where the inboard filaments leave, as fractions of the span; closer together outboard."""
    return 0.19 + 0.66 * np.linspace(1, 0, count)[::-1] ** 0.75
