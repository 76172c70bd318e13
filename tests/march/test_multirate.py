"""Time steps that save sums, against those that take them all."""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxwake
from jaxwake.analysis.march.multirate import nothing_held, planned_sums, system_step
from jaxwake.compiling import compiled
from jaxwake.inflow.age import AgeGrid
from jaxwake.inflow.thinning import thinned

EXAMPLE = Path(__file__).parents[2] / "examples" / "forward_flight.toml"


@pytest.fixture(scope="module")
def fast(small_case):
    return small_case("full", flight__advance_ratio=0.25, wake__accelerate=True)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, True),
        ({"wake.accelerate": False}, False),
        ({"wake.step_deg": 15}, False),
        ({"wake.turns": 1}, False),
        ({"wake.model": "tip_vortex"}, False),
        ({"wake.model": "tip_vortex", "wake.accelerate": True}, True),
    ],
)
def test_a_large_fine_full_wake_saves_sums_by_default(changes, expected):
    assert jaxwake.load_case(EXAMPLE).set(changes).blueprint.layout.accelerate is expected


@pytest.mark.parametrize(("per_turn", "markers", "share"), [(36, 108, 0.45), (18, 5, 1), (4, 4, 1)])
def test_thinning_is_exact_for_cubics_and_spares_the_old_markers(per_turn, markers, share):
    grid, asked = AgeGrid(per_turn, markers), []
    points = np.random.default_rng(0).normal(size=(2, 5, 1, 3)) * grid.ages[1:, None]
    found = thinned(lambda x: asked.append(x) or x**3 - x, points, grid)
    np.testing.assert_allclose(found, points**3 - points, atol=1e-9)
    assert asked[0].size <= share * points.size


@pytest.mark.slow
def test_the_steps_converge_at_second_order(fast):
    """In reverse flow the near wake has kinks, and not even the exact steps show their order."""
    system = jaxwake.build_system(fast.set({"flight.advance_ratio": 0.1}))
    first, later = planned_sums(system, 24, 2)

    @compiled
    def marched(system, state, steps):
        def step(k, carry):
            t0, t1 = np.pi / steps * k, np.pi / steps * (k + 1)
            sums = jnp.where(k == 0, first, later)
            return system_step(system, system.decay(t0, carry[0]), t0, t1, *carry, sums)[:2]

        return jax.lax.fori_loop(0, steps, step, (state, nothing_held(system, state)))[0]

    start = system.initial_state()
    ends = [marched(system, start, np.array(n)).get("position") for n in (24, 48, 96)]
    coarse, fine = (np.linalg.norm(change) for change in np.diff(ends, axis=0))
    assert coarse / fine > 3.5


@pytest.mark.slow
@pytest.mark.parametrize("tilt", [3, -4])
def test_the_loads_are_within_half_a_percent(tilt):
    """In descent the blades cut through their wake."""
    case = jaxwake.load_case(EXAMPLE).set({"flight.shaft_tilt_deg": tilt})
    saved, whole = (jaxwake.simulate(case.set({"wake.accelerate": on}), 4) for on in (True, False))
    assert saved.ct != whole.ct
    np.testing.assert_allclose(saved.hubs[0].thrust, whole.hubs[0].thrust, rtol=5e-3)
    assert saved.cq == pytest.approx(whole.cq, rel=5e-3)


@pytest.mark.slow
def test_a_resumed_run_goes_on_as_if_it_had_not_stopped(fast):
    resumed = jaxwake.simulate(fast, 1, start=jaxwake.simulate(fast, 1).to_dataset())
    assert resumed.cq == pytest.approx(jaxwake.simulate(fast, 2).cq, rel=1e-12)


@pytest.mark.slow
def test_single_precision_follows_double_in_one_process(fast):
    double, single = (jaxwake.simulate(fast, 1, dtype=name).ct for name in ("float64", "float32"))
    assert single.dtype == np.float32 and single == pytest.approx(double, rel=1e-4)


@pytest.mark.slow
def test_the_orbit_is_the_one_that_a_run_settles_on_at_the_rate_of_its_first_exponent(fast):
    solution, run = jaxwake.solve(fast), jaxwake.simulate(fast, 16)
    assert solution.cq == pytest.approx(run.cq, rel=1e-7)
    model = jaxwake.linearize(solution)
    exponent = model.floquet(2, method="arnoldi", steps_per_revolution=24)[0]
    rate = np.log(run.rms_changes[-1] / run.rms_changes[-3]) / (4 * np.pi)
    assert exponent.real == pytest.approx(rate, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("job", [jaxwake.solve, lambda case: jaxwake.simulate(case, 1)])
def test_gradients_equal_differences(fast, job):
    def torque(twist):
        return job(fast.set({"rotor.twist_deg": twist})).cq

    difference = (torque(-7.99) - torque(-8.01)) / 0.02
    assert jax.grad(torque)(-8.0) == pytest.approx(difference, rel=1e-5)
