"""The Optax driver, on functions whose minima are known."""

import numpy as np
import optax
import pytest

from jaxwake.analysis.design.descent import default_optimiser, descend

BOX = np.full(2, -2.0), np.full(2, 2.0)


def valley(point, state=None):
    x, y = point
    gradient = np.array([-2 * (1 - x) - 40 * x * (y - x**2), 20 * (y - x**2)])
    return (1 - x) ** 2 + 10 * (y - x**2) ** 2, gradient, None


def bowl(point, state=None):
    offset = point - [1.0, 0.5]
    return 7 + offset @ offset, 2 * offset, None


def run(function, start, optimiser=None, bounds=BOX, **options):
    options = {"max_steps": 300, "tolerance": 1e-6} | options
    return descend(function, np.array(start), bounds, optimiser or default_optimiser(), **options)


def test_default_follows_a_curved_valley_with_about_one_evaluation_a_step():
    found = run(valley, [-1.0, 1.0])
    assert not found.problem
    np.testing.assert_allclose(found.best.point, [1, 1], atol=1e-4)
    assert found.evaluations < 1.5 * len(found.values) < 50
    assert np.all(np.diff(found.values) <= 0)


@pytest.mark.parametrize(
    "optimiser",
    [
        optax.adam(0.05),
        optax.sgd(optax.linear_schedule(0, 0.5, 3)),
        optax.lbfgs(),
        optax.chain(optax.sgd(1.0), optax.scale_by_backtracking_linesearch(10)),
    ],
    ids=["adam", "schedule", "lbfgs", "backtracking"],
)
def test_any_optax_optimiser_passes_through(optimiser):
    found = run(bowl, [0.0, 0.0], optimiser, tolerance=1e-3)
    assert not found.problem
    np.testing.assert_allclose(found.best.point, [1, 0.5], atol=2e-3)


def test_reaches_a_bound_without_crossing_it_and_leaves_the_one_it_starts_on():
    seen = []

    def watched(point, state):
        seen.append(point)
        return bowl(point)

    low, high = np.array([-2.0, -2.0]), np.array([0.25, 2.0])
    found = run(watched, [-2.0, 2.0], bounds=(low, high))
    assert not found.problem
    np.testing.assert_allclose(found.best.point, [0.25, 0.5], atol=1e-5)
    assert np.all((low <= seen) & (seen <= high))


def test_equal_bounds_hold_a_variable():
    found = run(bowl, [0.0, 2.0], bounds=(np.array([-2.0, 2.0]), np.array([2.0, 2.0])))
    np.testing.assert_allclose(found.best.point, [1, 2], atol=1e-5)


def failing_beyond(edge):
    # A failure that looks better than any true value must not be taken.
    return lambda point, state: (-1.0, np.nan * point, None) if point[0] > edge else bowl(point)


@pytest.mark.parametrize("optimiser", [optax.sgd(0.9), optax.lbfgs()], ids=["sgd", "lbfgs"])
def test_steps_back_from_failures_and_records_them(optimiser):
    found = run(failing_beyond(1.1), [0.0, 0.0], optimiser, tolerance=1e-4)
    assert not found.problem
    np.testing.assert_allclose(found.best.point, [1, 0.5], atol=1e-3)
    assert found.failures
    assert all(point[0] > 1.1 for point in found.failures)
    assert min(found.values) >= 7


@pytest.mark.parametrize("optimiser", [optax.sgd(0.3), None], ids=["sgd", "default"])
def test_a_minimum_behind_failures_is_not_called_converged(optimiser):
    found = run(failing_beyond(0.5), [0.0, 0.0], optimiser, max_steps=30)
    assert found.problem
    assert 0.4 < found.best.point[0] <= 0.5
    assert found.evaluations < 60


def test_failure_at_the_start_and_the_step_limit_are_reported():
    assert run(failing_beyond(-1), [0.0, 0.0]).best is None
    short = run(valley, [-1.0, 1.0], max_steps=3)
    assert "3 steps" in short.problem
    assert len(short.values) == 4


def test_starting_at_the_minimum_takes_no_step():
    found = run(bowl, [1.0, 0.5])
    assert not found.problem
    assert found.evaluations == 1


def test_each_evaluation_starts_from_an_earlier_one():
    given = []

    def remembering(point, state):
        given.append(state)
        return *bowl(point)[:2], len(given)

    run(remembering, [0.0, 0.0], state="cold")
    assert given[0] == "cold"
    assert all(1 <= state <= index for index, state in enumerate(given[1:], 1))
