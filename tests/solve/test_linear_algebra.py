import re

import jax.numpy as jnp
import jax.test_util
import numpy as np
import pytest

from jaxwake.analysis.periodic.anderson import Anderson
from jaxwake.analysis.periodic.krylov import gmres, restarted_gmres
from jaxwake.analysis.periodic.symmetry import interpolate
from jaxwake.inverse import inverted
from jaxwake.piecewise import clip

RANDOM = np.random.default_rng(0)
MATRIX, RIGHT = (
    jnp.asarray(np.eye(50) + RANDOM.normal(size=(50, 50)) / 12),
    jnp.asarray(RANDOM.normal(size=50)),
)


def test_gmres_stops_early_and_reports_its_true_residual():
    result = gmres(lambda v: MATRIX @ v, RIGHT, 1e-6, 60)
    np.testing.assert_allclose(result.remainder, RIGHT - MATRIX @ result.solution, atol=1e-13)
    assert result.products < 35 and np.linalg.norm(result.remainder) < 1e-6 * np.linalg.norm(RIGHT)
    assert not gmres(lambda v: MATRIX @ v, 0 * RIGHT, 1e-6, 60).solution.any()


def test_restarted_gmres_solves_or_gives_nan():
    def affine(x, weight):
        return MATRIX @ x - weight * RIGHT, 2 * x

    solved, doubled = restarted_gmres(affine, (0 * RIGHT, 0 * RIGHT), 1e-10, 10, 20)
    np.testing.assert_allclose(solved, np.linalg.solve(MATRIX, RIGHT), atol=1e-8)
    np.testing.assert_array_equal(doubled, 2 * solved)
    assert np.isnan(restarted_gmres(affine, (0 * RIGHT, 0 * RIGHT), 1e-10, 2, 2)).all()


def test_anderson_finds_an_unstable_fixed_point():
    rates, point, history = jnp.array([1.8, -2.0, 0.5]), jnp.zeros(3), Anderson.empty(3, 5)
    for _ in range(10):
        history, step = history.step(point, rates * point + 1 - point, 0.7)
        point += step
    np.testing.assert_allclose(point, 1 / (1 - rates), atol=1e-9)


@pytest.mark.parametrize("count", [7, 8])
def test_interpolation_is_exact_for_the_harmonics_that_it_holds(count):
    times = 0.3 + 2 * np.pi / count * np.arange(count)
    assert interpolate(times, 2 + np.sin(3 * times), 1.1) == pytest.approx(2 + np.sin(3.3))


def test_stacks_are_inverted_one_at_a_time_with_derivatives():
    stack = np.random.default_rng(0).normal(size=(2, 3, 4, 4)) + 4 * np.eye(4)
    batched = jax.jit(jax.vmap(inverted))
    np.testing.assert_allclose(batched(stack), np.linalg.inv(stack), atol=1e-13)
    jax.test_util.check_grads(inverted, (stack,), order=2)
    calls = re.findall(r"custom_call @lapack.*", batched.lower(stack).as_text())
    assert calls and not any("x4x4x" in call for call in calls)


@pytest.mark.parametrize(("x", "slope"), [(-1, 0), (0, 0.5), (0.3, 1), (1, 0.5), (2, 0)])
def test_a_clip_has_the_mean_slope_at_its_corners(x, slope):
    found = jax.value_and_grad(clip)(float(x), 0.0, 1.0)
    assert found == (np.clip(x, 0, 1), slope) and np.isnan(clip(np.nan, 0, 1))
