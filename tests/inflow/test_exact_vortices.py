"""Rings and cylinders, against their exact velocities."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import quad_vec

from jaxwake.inflow.arc import arc_velocity
from jaxwake.inflow.far import FarWake, Momentum
from jaxwake.vortex import Vatistas, induced_velocity
from jaxwake.vortex.rays import Rays


def circle(angles):
    return np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1)


@pytest.mark.parametrize("smoothing", [0.001, 0.025, 0.05, 0.1])
@pytest.mark.parametrize("sides", [18, 36, 72])
def test_a_ring_moves_at_kelvins_speed_whatever_the_grid_and_the_smoothing(sides, smoothing):
    """Γ (ln(8R/a) − 1/4) / 4πR for a core of uniform vorticity (Lamb, Hydrodynamics, §163)."""
    ring, ones = circle(np.linspace(0, 2 * np.pi, sides + 1))[None], np.ones(sides)
    summed = induced_velocity(ring[0, 1:2], ring, ones[None], smoothing * ones[None], Vatistas())
    arc = arc_velocity(ring, ones[None], 0.01 * ones, smoothing * ones, 2 * np.pi / sides, sides)
    kelvin = (np.log(8 / 0.01) - 0.25) / (4 * np.pi)
    np.testing.assert_allclose(summed[0] + arc[0, 0], [0, 0, kelvin], atol=0.025 * kelvin)


def stack_of_rings(points, start, direction):
    """Unit circulation per unit length, from `start` along `direction`, by quadrature."""
    angles = np.linspace(0, 2 * np.pi, 400, endpoint=False)
    elements = circle(angles + np.pi / 2) * 2 * np.pi / len(angles)

    def ring(distance):
        r = points[:, None] - (start + distance * direction + circle(angles))
        cubes = np.linalg.norm(r, axis=-1, keepdims=True) ** 3
        return np.sum(np.cross(elements, r) / cubes, axis=1) / (4 * np.pi)

    return quad_vec(ring, 0, 60, epsabs=1e-7)[0] + quad_vec(ring, 60, np.inf, epsabs=1e-7)[0]


def cylinder(direction, count=96):
    angles, width = np.linspace(0, 2 * np.pi, count, endpoint=False), 2 * np.pi / count
    along, vorticity = np.tile(direction, (count, 1)), width * circle(angles + np.pi / 2)
    return Rays(circle(angles), along, vorticity, np.full(count, 0.8 * width))


def test_the_velocity_on_a_cylinders_axis_is_exact_at_any_distance():
    z = np.array([-1e4, -10, -1, 0, 1, 10, 1e4, 1e7])
    velocity = cylinder(np.array([0.0, 0, 1])).velocity(z[:, None] * [0, 0, 1])
    np.testing.assert_allclose(velocity[:, 2], (1 + z / np.hypot(1, z)) / 2, atol=2e-5)


@pytest.mark.parametrize("skew_deg", [0, 30, 60])
def test_a_skewed_cylinder_is_a_stack_of_rings(skew_deg):
    direction = np.array([np.sin(np.radians(skew_deg)), 0, np.cos(np.radians(skew_deg))])
    across = np.array([[0, 0, 0], [0.3, 0.4, 0], [0, -1.6, 0], [2.5, 0.3, 0]])
    points = np.concatenate([across + s * direction for s in (-2, -0.3, 0.5, 4, 30)])
    exact = stack_of_rings(points, np.zeros(3), direction)
    np.testing.assert_allclose(cylinder(direction).velocity(points), exact, atol=1e-3)


def far_wake(pitch):
    """Behind three helices that a stream carries down by `pitch` in each turn."""
    ages = np.linspace(0, 4 * np.pi, 73)
    helices = circle(2 * np.pi / 3 * np.arange(3)[:, None] - ages)
    helices[..., 2] = -pitch * ages / (2 * np.pi)
    stream = Momentum(np.array(1e-9), np.array([0, 0, -pitch / (2 * np.pi)]))
    lines = jnp.asarray(helices[:, None])
    return FarWake.behind(36, lines, np.ones(1), np.ones((3, 1)), np.zeros(1), 0.05, stream, None)


def velocity_of(rings, points):
    chain = rings.vertices[None], rings.circulation[None, :-1], rings.radii.probe[None, :-1]
    return induced_velocity(points, *chain, Vatistas())


@pytest.mark.parametrize("pitch", [0.3, 1.0, 2.5])
def test_from_upstream_the_rings_and_the_rays_are_the_same_cylinder(pitch):
    far = far_wake(pitch)
    points = np.array([[0.0, 0, 0], [0.7, 0, 0], [0.9, 0.2, -pitch], [0.5, 0, -2 * pitch]])
    exact = -3 / pitch * stack_of_rings(points, np.array([0, 0, -3 * pitch]), -np.eye(3)[2])
    for found in velocity_of(far.rings(), points), far.rays(96).velocity(points):
        np.testing.assert_allclose(found[:, 2], exact[:, 2], rtol=0.02)


def test_a_blade_that_meets_the_rings_feels_little_more_than_the_cylinders_speed():
    """As in the vortex-ring state, where the far wake is slow and may turn back."""
    pitch, (r, z) = 0.15, np.meshgrid(np.linspace(0.2, 1.2, 41), np.linspace(-2, 0, 81))
    points = np.stack([r.ravel(), 0 * r.ravel(), z.ravel()], axis=1)
    assert np.abs(velocity_of(far_wake(pitch).rings(), points)).max() < 1.5 * 3 / pitch
