"""The tree sum keeps its tolerance, in its value and its derivatives."""

import functools

import jax
import numpy as np
import pytest

from jaxwake.vortex import LambOseen, Vatistas
from jaxwake.vortex.kernels.library import available_kernels
from jaxwake.vortex.kernels.primitives import Method, biot_savart

NATIVE = available_kernels()[1:]
pytestmark = pytest.mark.skipif(not NATIVE, reason="the tree sum is part of the native kernel")


def long_wake(radius=0.03, segments=3300):
    """Four helices in forward flight, at their own markers: enough for a tree on any kernel."""
    age = np.radians(5) * np.arange(segments + 1)
    azimuth = np.pi / 2 * np.arange(4)[:, None] - age
    vertices = np.stack([0.3 * age + np.cos(azimuth), np.sin(azimuth), 0 * azimuth - age / 20], -1)
    circulation = 1 + 0.3 * np.sin(azimuth[:, 1:])
    return [vertices.reshape(-1, 3).copy(), vertices, circulation, radius * (2 - circulation)]


@functools.cache
def summed(tolerance, core=None, kernel=None):
    method = Method(core or Vatistas(2), tolerance, kernel or NATIVE[-1])
    return jax.jit(lambda *arguments: biot_savart(*arguments, method))


def error(result, exact):
    return np.linalg.norm(result - exact) / np.linalg.norm(exact)


def assert_tree_meets(tolerance, arguments, **method):
    found = error(summed(tolerance, **method)(*arguments), summed(0.0, **method)(*arguments))
    assert found < tolerance
    assert found > 1e-3 * tolerance, "the tree did not take over"


@pytest.mark.parametrize("tolerance", [1e-1, 1e-2, 1e-3, 1e-4])
def test_tolerance(tolerance):
    assert_tree_meets(tolerance, long_wake())


@pytest.mark.slow
def test_tight_tolerance():
    assert_tree_meets(1e-6, long_wake(0.01, segments=4000))


@pytest.mark.parametrize("radius", [0.0, 0.003, 0.13])
@pytest.mark.parametrize("core", [Vatistas(2), Vatistas(1), LambOseen()], ids=repr)
def test_cores(core, radius):
    assert_tree_meets(1e-3, long_wake(radius), core=core)


@pytest.mark.parametrize(("dtype", "factor"), [(np.float32, 1e-12), (np.float64, 1e100)])
@pytest.mark.parametrize("kernel", NATIVE)
def test_every_kernel_precision_and_scale(kernel, dtype, factor):
    assert_tree_meets(1e-3, [(factor * x).astype(dtype) for x in long_wake()], kernel=kernel)


def test_probes_where_the_velocity_nearly_cancels():
    points, vertices, circulation, radius = long_wake()
    vertices[2:] = vertices[:2] + 0.01
    circulation[2:] = -circulation[:2]
    assert_tree_meets(1e-3, [points + [0, 3, 0], vertices, circulation, radius])


def test_joined_filaments_and_coincident_points():
    points, vertices, circulation, radius = long_wake()
    vertices[0, 100:300] = vertices[0, 100]
    points[:500] = points[700]
    strength, radius = (np.pad(x, ((0, 0), (0, 1))).reshape(1, -1) for x in (circulation, radius))
    assert_tree_meets(1e-3, [points, vertices.reshape(1, -1, 3), strength[:, :-1], radius[:, :-1]])


@pytest.mark.parametrize(
    ("tolerance", "wake"),
    [(1e-3, {"segments": 100}), (1e-3, {"radius": 20.0}), (1e-14, {})],
    ids=["small", "all within a core", "too tight"],
)
def test_the_direct_sum_stays_where_it_is_faster(tolerance, wake):
    arguments = long_wake(**wake)
    np.testing.assert_array_equal(summed(tolerance)(*arguments), summed(0.0)(*arguments))


def test_nan_and_zero_strength():
    arguments = long_wake()
    arguments[2][:] = 0
    assert not summed(1e-3)(*arguments).any()
    arguments[1][2, 5, 0] = np.nan
    assert np.isnan(summed(1e-3)(*arguments)).any()


def test_derivatives():
    random = np.random.default_rng(0)
    arguments = long_wake()
    tangents = [0.03 * random.normal(size=x.shape) for x in arguments]
    cotangent = random.normal(size=arguments[0].shape)
    tree, direct = (
        [jax.jvp(f, arguments, tangents)[1], *jax.vjp(f, *arguments)[1](cotangent)]
        for f in (summed(1e-3), summed(0.0))
    )
    for result, exact, limit in zip(tree, direct, [1e-3, 1e-3, 1e-3, 2e-3, 1e-2], strict=True):
        assert 0 < error(result, exact) < limit

    adjoint = sum(np.vdot(g, d) for g, d in zip(tree[1:], tangents, strict=True))
    assert adjoint == pytest.approx(np.vdot(tree[0], cotangent), rel=1e-10)


def test_batches_mix_tree_and_direct_sums():
    *shared, radius = long_wake()
    radii = np.stack([radius, 1000 * radius])
    batched = jax.vmap(lambda radius: summed(1e-3)(*shared, radius))(radii)
    for result, member in zip(batched, radii, strict=True):
        np.testing.assert_array_equal(result, summed(1e-3)(*shared, member))

    def along(tangent):
        return jax.jvp(lambda x: summed(1e-3)(x, *shared[1:], radius), shared[:1], [tangent])[1]

    tangents = np.random.default_rng(0).normal(size=(2, *shared[0].shape))
    np.testing.assert_array_equal(jax.vmap(along)(tangents)[1], along(tangents[1]))
