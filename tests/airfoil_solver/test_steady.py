import jax
import numpy as np
import pytest

from jaxwake import InputError, JaxwakeWarning, read_coordinates
from jaxwake.airfoil.solver import naca, newton, steady_flow

TO_STALL = np.radians(np.arange(0, 20.1, 0.5))


def test_tripped_naca0012_against_ladson():
    """NASA TM 4074, Re 6e6, Mach 0.15, 80 grit."""
    alpha = np.radians([4.04, 10.12, 14, 15, 16, 17, 18])
    flow = steady_flow("naca0012", alpha, 6e6, mach=0.15, trip=0.05)
    assert (flow.residual < 1e-8).all()
    assert flow.cl[1] == pytest.approx(1.071, rel=0.08)
    np.testing.assert_allclose(flow.cd[:2], [0.0082, 0.0120], rtol=0.1)
    assert flow.cl.max() == pytest.approx(1.61, rel=0.07)
    assert flow.layer.transition[0, 1] == pytest.approx(0.05, abs=1e-3)


@pytest.mark.xfail(strict=True, reason="the attached lift slope is 8.5% above the tunnel's")
def test_tripped_naca0012_lift_at_a_small_angle():
    flow = steady_flow("naca0012", np.radians(4.04), 6e6, mach=0.15, trip=0.05)
    assert flow.cl == pytest.approx(0.432, rel=0.08)


def test_angles_come_back_in_their_order_and_a_symmetric_section_is_odd():
    flow = steady_flow("0012", np.radians([3.0, -3.0, 0.0]), 1e6)
    assert flow.cl[0] > 0.3
    np.testing.assert_allclose(flow.cl, flow.cl[0] * np.array([1, -1, 0]), atol=1e-6)
    np.testing.assert_allclose(flow.layer.transition[0], flow.layer.transition[1, ::-1], atol=1e-6)


def test_a_fold_is_crossed_to_the_stalled_branch():
    flow = steady_flow("0012", np.radians([12.0, 19.0]), 3e5)
    assert flow.converged.all()
    assert flow.cl[1] < 0.8 * flow.cl[0]
    assert flow.layer.separation[1, 0] < 0.1 < flow.layer.separation[0, 0]


def test_a_point_that_fails_has_no_loads(monkeypatch):
    solve = newton.solve
    monkeypatch.setattr(newton, "solve", lambda *x: (r := solve(*x))._replace(residual=r[1] + 1))
    flow = steady_flow("0012", 0.0, 1e6)
    assert not flow.converged
    assert np.isnan([flow.cl, flow.cd, flow.cm]).all()


def test_small_disturbances_follow_prandtl_glauert_and_supersonic_flow_is_named():
    slow, fast = (steady_flow("0002", 0.002, mach=mach).cl for mach in (0.0, 0.5))
    assert fast / slow == pytest.approx(0.75**-0.5, rel=0.01)
    with pytest.warns(JaxwakeWarning, match="locally supersonic"):
        steady_flow("0012", 0.2, mach=0.5)


@pytest.mark.parametrize(
    ("name", "camber", "position"),
    [("NACA 4412", 0.04, 0.4), ("naca23012", 0.0184, 0.15), ("23112", 0.0208, 0.15)],
)
def test_naca_mean_lines(name, camber, position):
    points = np.asarray(naca(name))
    upper, lower = points[100::-1], points[100:]
    mean = (upper + lower) / 2
    assert mean[:, 1].max() == pytest.approx(camber, abs=1e-4)
    assert mean[mean[:, 1].argmax(), 0] == pytest.approx(position, abs=0.01)
    assert np.linalg.norm(upper - lower, axis=1).max() == pytest.approx(0.12, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda points: points[::-1], "clockwise"),
        (lambda points: np.repeat(points, 2, axis=0), "repeat a point"),
        (lambda points: np.roll(points, 100, axis=0), "trailing edge"),
        (lambda points: points * np.nan, "finite"),
        (lambda points: points.T, "shape"),
    ],
)
def test_unsound_coordinates_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        steady_flow(change(np.asarray(naca("2412"))), 0.0)


@pytest.mark.slow
def test_dead_air_gives_the_loads_of_deep_stall(data):
    """S809 at Re 1e6: NREL/TP-442-7817."""
    shape = read_coordinates(data / "airfoil/osu_s809/coordinates.csv")
    flow = steady_flow(shape, np.radians([4.1, 26.1, 36.0]), 1e6, dead_air=1.0)
    np.testing.assert_allclose(flow.cl, [0.55, 0.91, 1.21], rtol=0.15)
    np.testing.assert_allclose(flow.cd, [0.0088, 0.536, 0.974], rtol=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "reynolds", "maximum"),
    [("naca63-018_static", 5.8e6, 1.453), ("naca0012_static", 6e6, 1.6), ("osu_s809", 1e6, 1.03)],
)
def test_every_half_degree_converges_through_stall(data, source, reynolds, maximum):
    shape = read_coordinates(data / "airfoil" / source / "coordinates.csv")
    flow = steady_flow(shape, TO_STALL, reynolds)
    assert flow.converged.all()
    assert flow.cl.max() == pytest.approx(maximum, rel=0.15)


@pytest.mark.slow
def test_a_polar_can_be_compiled_whole():
    alpha = np.radians([2.0, -1.0])
    compiled = jax.jit(lambda alpha: steady_flow("2412", alpha, 1e6).cl)(alpha)
    np.testing.assert_allclose(compiled, steady_flow("2412", alpha, 1e6).cl, atol=1e-6)
