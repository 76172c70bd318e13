"""The public sum against exact solutions, and its handling of unusual input."""

import jax
import numpy as np
import pytest

from jaxwake import InputError
from jaxwake.vortex import Core, LambOseen, Vatistas, induced_velocity, segment_velocity

CORES = [Vatistas(2), Vatistas(1), LambOseen()]
UP = [[[0, 0, 0], [0, 0, 2]]]


def ring(sides):
    angle = np.linspace(0, 2 * np.pi, sides + 1)
    return np.stack([np.cos(angle), np.sin(angle), 0 * angle], axis=-1)[None], np.ones((1, sides))


@pytest.mark.parametrize("core", CORES, ids=repr)
def test_straight_segment(core):
    """v = Γ (cos θ₁ − cos θ₂)/(4πh), right-handed about the segment."""
    h, z = np.array([0.3, 1, 1e-4, 2, 50]), np.array([1, 0, 0.7, -3, 9])
    swirl = 3 / (4 * np.pi * h) * (z / np.hypot(h, z) - (z - 2) / np.hypot(h, z - 2))
    points, exact = np.stack([h, 0 * h, z], -1), np.stack([0 * h, swirl, 0 * h], -1)
    np.testing.assert_allclose(induced_velocity(points, UP, [[3]], 0, core), exact, rtol=1e-13)
    np.testing.assert_allclose(segment_velocity(points, *UP[0], 3, 0, core), exact, rtol=1e-13)


@pytest.mark.parametrize(
    ("core", "enclosed"),
    [
        (Vatistas(2), lambda x: x**2 / np.sqrt(1 + x**4)),
        (Vatistas(1), lambda x: x**2 / (1 + x**2)),
        (LambOseen(), lambda x: -np.expm1(-1.2564312086261697 * x**2)),
    ],
    ids=["vatistas2", "vatistas1", "lamb_oseen"],
)
def test_swirl_of_a_long_vortex(core, enclosed):
    h = 0.1 * np.geomspace(1e-4, 30, 40)
    exact = enclosed(h / 0.1) / (2 * np.pi * h)
    line = [[[0, 0, -1e6], [0, 0, 1e6]]]
    np.testing.assert_allclose(core.swirl_speed(1, h, 0.1), exact, rtol=1e-14)
    swirl = induced_velocity(np.outer(h, [1, 0, 0]), line, [[1]], 0.1, core)[:, 1]
    np.testing.assert_allclose(swirl, exact, rtol=1e-11)  # the ends are 3e5 distances away


@pytest.mark.parametrize("core", CORES, ids=repr)
def test_swirl_peaks_at_the_radius_and_is_smooth_on_the_axis(core):
    slope = jax.jit(jax.grad(core.swirl_speed, (1, 2)))
    assert abs(slope(1.0, 0.2, 0.2)[0]) < 1e-13
    assert float(slope(1.0, 0.0, 0.2)[0]) == pytest.approx(
        float(core.swirl_speed(1, 1e-9, 0.2)) * 1e9
    )
    assert np.isfinite(slope(1.0, 0.0, 0.0)).all()


def test_polygon_approaches_a_ring_at_second_order():
    """On the axis of a ring of radius 1, w = Γ/(2 (1 + z²)^(3/2))."""
    z = np.array([0, 0.4, 3])
    sides = [16, 64, 256]
    errors = [
        induced_velocity(np.outer(z, [0, 0, 1]), *ring(n), 0)[:, 2] * 2 * (1 + z**2) ** 1.5 - 1
        for n in sides
    ]
    np.testing.assert_allclose(
        np.polyfit(np.log(sides), np.log(np.abs(errors)), 1)[0], -2, atol=0.02
    )
    assert float(errors[0][0]) == pytest.approx(np.tan(np.pi / 16) * 16 / np.pi - 1, rel=1e-12)


@pytest.mark.parametrize("radius", [0.0, 1e-6, 0.1])
def test_nothing_is_induced_on_the_axis(radius):
    a, b = np.array([0.1, -0.7, 0.3]), np.array([1.3, 0.2, -0.9])
    points = np.stack([a, b, b + 2 * (b - a), (a + b) / 2, a + (b - a) / 3])
    velocity = induced_velocity(points, [[a, b, b]], [[1, 1]], radius)
    assert not velocity[:2].any()
    # Inside a core the swirl grows as Γh/(2πa²), and h is known to round-off.
    assert np.abs(velocity).max() <= (1e-15 / radius**2 if radius else 0)


def test_a_core_of_the_users_own():
    class Rankine(Core):
        def inverse_square(self, distance_squared, radius_squared):
            return 1 / jax.numpy.maximum(distance_squared, radius_squared)

    velocity = induced_velocity([[0.1, 0, 1]], UP, [[1]], 0.2, Rankine())
    assert float(velocity[0, 1]) == pytest.approx(0.1 / (2 * np.pi * 0.2**2) / np.hypot(1, 0.1))


def test_precision_follows_the_arguments():
    single = [np.asarray(x, np.float32) for x in ([[1, 0, 1]], UP, [[1]])]
    assert induced_velocity(*single, np.float64(0.1)).dtype == np.float32
    assert induced_velocity([[1, 0, 1]], UP, [[1]], 0).dtype == np.float64
    with jax.enable_x64(False):
        assert induced_velocity([[1, 0, 1]], UP, [[1]], 0.1).dtype == np.float32


@pytest.mark.parametrize(("points", "filaments", "segments"), [(0, 2, 3), (4, 0, 3), (4, 2, 0)])
def test_empty_arguments(points, filaments, segments):
    vertices, circulation = np.ones((filaments, segments + 1, 3)), np.ones((filaments, segments))
    velocity = induced_velocity(np.ones((points, 3)), vertices, circulation, 0.1)
    np.testing.assert_array_equal(velocity, np.zeros((points, 3)), strict=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": [1, 0, 1]}, r"points has shape \(3,\)"),
        ({"points": [[1, 0, 1], [2]]}, "points must be a rectangular array"),
        ({"points": [[1j, 0, 1]]}, "points must be real"),
        ({"vertices": UP[0]}, r"vertices\[None\]"),
        ({"circulation": [[1, 1]]}, r"need \(1, 1\)"),
        ({"core_radius": [0.1, 0.2]}, "core_radius has shape"),
        ({"core": "vatistas"}, "core is 'vatistas'"),
        ({"tolerance": -1e-3}, "tolerance is -0.001"),
        ({"tolerance": float("nan")}, "tolerance is nan"),
    ],
)
def test_bad_arguments_are_named(change, message):
    good = {"points": [[1, 0, 1]], "vertices": UP, "circulation": [[1]], "core_radius": 0.1}
    with pytest.raises(InputError, match=message):
        induced_velocity(**good | change)


def test_unknown_vatistas_order():
    with pytest.raises(InputError, match="order 1 or 2"):
        Vatistas(3)
