"""PC2B and the implicit integrators, against exact solutions and the default method."""

import runpy
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest

import jaxwake
from jaxwake import InputError, SolverError

FLIGHT = {"flight.advance_ratio": 0.3, "flight.shaft_tilt_deg": 8, "controls.cyclic_sin_deg": -3}


@pytest.mark.parametrize("model", ["tip_vortex", pytest.param("full", marks=pytest.mark.slow)])
def test_pc2b_agrees_with_the_method_of_lines(small_case, model):
    case = small_case(model).set(FLIGHT)
    lines, cells = (jaxwake.simulate(case, 5, solver=solver) for solver in (None, "pc2b"))
    assert cells.ct == pytest.approx(lines.ct, rel=0.02)
    np.testing.assert_allclose(cells.flap_deg, lines.flap_deg, atol=0.2)
    assert cells.rms_change < 1e-2


@pytest.mark.slow
def test_pc2b_is_of_second_order_on_a_rigid_wake(small_case):
    case = small_case(rotor__airfoil={"lift_slope": 0}, rotor__lock_number=None).set(FLIGHT)

    def error(step):
        run = jaxwake.simulate(case.set({"wake.step_deg": step}), 3, solver="pc2b")
        found = run.frames.rotors[0].inflow.position[-1, 0, 0]
        age = np.radians(step) * np.arange(1, len(found) + 1)
        return np.abs(found[:, 0] + 1j * found[:, 1] - np.exp(-1j * age) - 0.3 * age).max()

    assert np.log2(error(10) / error(5)) == pytest.approx(2, abs=0.3)


def test_pc2b_needs_its_square_grid(small_case):
    with pytest.raises(InputError, match="square grid: 24 steps"):
        jaxwake.simulate(small_case(), solver="pc2b", steps_per_revolution=48)
    with pytest.raises(InputError, match='give "pc2b"'):
        jaxwake.simulate(small_case(), solver="rk4")


def oscillator(y, rate, time):
    """y = (cos t, −sin t), written so that no rate stands alone."""
    misses = rate - jnp.array([y[1], -y[0]])
    return jnp.array([[2, jnp.sin(time)], [y[0], 3]]) @ (misses + 0.1 * misses**3)


def oscillator_error(steps, **options):
    times = np.linspace(0, 6, steps + 1)
    values, rates = jaxwake.integrate_implicit(oscillator, [1, 0], times, **options)
    return np.abs([values[:, 0] - np.cos(times), rates[:, 1] + np.cos(times)]).max()


def test_hht_is_of_second_order():
    errors = [oscillator_error(steps, method="hht") for steps in (40, 80, 160)]
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 2, atol=0.15)


def test_hht_damps_a_stiff_mode_by_its_alpha():
    _, rates = jaxwake.integrate_implicit(
        lambda y, rate, _: rate + 1e7 * y, [1e-7], np.arange(12.0), method="hht", alpha=-0.1
    )
    # Such a mode has a double root at −(1 + α)/(1 − α).
    root = -0.9 / 1.1
    np.testing.assert_allclose(rates[4:] - 2 * root * rates[3:-1], -(root**2) * rates[2:-2], 1e-4)


def test_bdf_meets_its_tolerance():
    assert oscillator_error(6, tolerance=1e-9) < 1e-6 < oscillator_error(6, tolerance=1e-4)


@pytest.mark.parametrize("method", ["bdf", "hht"])
def test_a_solution_that_ends_is_an_error(method):
    with pytest.raises(SolverError, match="azimuth"):  # y = √(1 − t)
        jaxwake.integrate_implicit(
            lambda y, rate, _: 2 * y * rate + 1, [1.0], [0, 0.5, 3], method=method
        )
    with pytest.raises(SolverError, match="must depend on all"):
        jaxwake.integrate_implicit(lambda y, rate, _: y, [1.0], [0, 1], method=method)


@pytest.mark.slow
def test_the_implicit_rotor_follows_the_explicit_one(small_case):
    case = small_case().set(FLIGHT)
    start = jaxwake.simulate(case, 1)
    model = jaxwake.implicit_model(case, inputs="collective_deg", start=start)
    # At its default 24 steps the explicit run is itself 0.3% off.
    stepped = case.set({"controls.collective_deg": 8})
    exact = jaxwake.simulate(stepped, 1, start=start, steps_per_revolution=96)
    x, x_dot = jaxwake.integrate_implicit(
        lambda x, x_dot, azimuth: model.residual(x, x_dot, [1.0], azimuth), model.x0, exact.times
    )
    misses, outputs = model.evaluate(x[-1], x_dot[-1], [1.0], exact.times[-1])
    assert outputs["ct"] == pytest.approx(exact.hubs[0].thrust[-1] / np.pi, rel=2e-3)
    flap = x[:, model.state_names.index("flap[b0]")]
    np.testing.assert_allclose(flap, exact.hubs[0].flap[:, 0], atol=1e-4)


@pytest.mark.slow
def test_the_rotor_damps_a_springy_mast_alike_by_both_methods(small_case):
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "implicit_coupling.py"))
    case, times = small_case(flight__climb_ratio=0.05), np.radians(np.arange(0, 1081, 10))
    bdf, hht = (example["heave"](case, times, method) / 0.05 for method in ("bdf", "hht"))
    np.testing.assert_allclose(hht, bdf, atol=5e-3)
    assert 0.5 < bdf[len(bdf) // 2 :].max() < 0.99
