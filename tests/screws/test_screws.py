"""The default wake on lightly loaded screws. `pytest -s` prints the errors."""

from dataclasses import replace

import numpy as np
import pytest

from .free_wake import ROWS, free_wake
from .helical_lattice import vortex_lattice
from .helical_line import Screw, lifting_line

pytestmark = pytest.mark.slow

PLANFORMS = {
    "square": np.ones_like(ROWS),
    "tapered": 1 - 0.7 * (2 * ROWS - 1) ** 2,
    "rounded": np.sqrt(1.0001 - ((ROWS - 0.6) / 0.4) ** 2),
}
# The climb ratio, and the advance per radian at which the blade would not lift.
PROPELLERS_AND_TURBINES = [(0.16, 0.19), (0.3, 0.36), (-0.14, -0.11), (-0.25, -0.2)]


def screw_of(blades, climb, advance, chord, planform, camber=0.0):
    def pitch(radius):
        return np.arctan(advance / radius) - 2 * camber

    return Screw(
        blades, climb, lambda r: chord * np.interp(r, ROWS, PLANFORMS[planform]), pitch, camber
    )


@pytest.mark.parametrize("blades", [2, 3, 5])
@pytest.mark.parametrize(("climb", "advance"), PROPELLERS_AND_TURBINES)
def test_slender_blades_match_the_lifting_line(blades, climb, advance):
    screw = screw_of(blades, climb, advance, 0.02, "rounded")
    errors = free_wake(screw) / lifting_line(screw, stations=160) - 1
    print(f"\nthrust {errors[0]:+.2%}, induced power {errors[1]:+.2%}")
    np.testing.assert_array_less(np.abs(errors), 0.02)


@pytest.mark.parametrize("blades", [2, 3, 5])
@pytest.mark.parametrize(("climb", "advance"), PROPELLERS_AND_TURBINES[1:3])
def test_slender_blades_with_square_tips(blades, climb, advance):
    """A lifting line overloads a square tip at any aspect ratio, and gives up to 5% more induced
    power than the lattice. So the lattice is the reference for power."""
    screw = screw_of(blades, climb, advance, 0.01, "square")
    errors = free_wake(screw) / [lifting_line(screw)[0], vortex_lattice(screw, 48, 2, 0.1)[1]] - 1
    print(f"\nthrust {errors[0]:+.2%}, induced power {errors[1]:+.2%}")
    np.testing.assert_array_less(np.abs(errors), 0.02)


@pytest.mark.parametrize(
    "shape",
    [
        (2, 0.16, 0.162, 0.1, "square"),
        (2, 0.16, 0.162, 0.2, "square"),  # twist's camber makes three quarters of its thrust
        (2, 0.3, 0.33, 0.2, "square"),
        (2, -0.2, -0.18, 0.2, "square"),
        (3, 0.16, 0.175, 0.2, "tapered"),
        (5, 0.16, 0.175, 0.15, "square"),
        (2, 0.16, 0.19, 0.2, "square", 0.03),
        (2, 0.16, 0.19, 0.2, "tapered", 0.03),
        (2, 0.4, 0.45, 0.2, "tapered", 0.03),
        (2, -0.2, -0.18, 0.2, "tapered", 0.03),
    ],
    ids=str,
)
def test_wide_blades_match_the_lattice(shape):
    screw = screw_of(*shape)
    steeper = replace(screw, pitch=lambda r: screw.pitch(r) + np.radians(0.1))
    exact = vortex_lattice(screw)[0]
    error_deg = 0.1 * (free_wake(screw)[0] - exact) / (vortex_lattice(steeper)[0] - exact)
    print(f"\n{error_deg:+.3f}° of pitch")
    assert abs(error_deg) < 0.1
