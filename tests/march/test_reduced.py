"""Wakes projected on shape functions."""

import numpy as np
import pytest

import jaxwake
from jaxwake import InputError, JaxwakeWarning
from jaxwake.inflow.age import AgeGrid
from jaxwake.inflow.basis import Basis, analytic_shapes

FLIGHT = {"flight.advance_ratio": 0.3, "flight.shaft_tilt_deg": 8, "controls.cyclic_sin_deg": -3}


@pytest.fixture(scope="module")
def forward(small_case):
    return small_case().set(FLIGHT)


@pytest.mark.parametrize("name", ["fourier", "fourier_2pi", "chebyshev"])
@pytest.mark.parametrize("count", [4, 9, 20, 40, 60])
def test_convection_is_stable_at_the_default_step_and_a_line_is_exact(name, count):
    grid = AgeGrid(72, 216)
    basis = Basis.of(grid, analytic_shapes(name, grid, count), 30)
    z = -grid.step * np.linalg.eigvals(basis.projection @ grid.matrix()[:, 1:] @ basis.shapes)
    assert np.abs(1 + z + z**2 / 2 + z**3 / 6 + z**4 / 24).max() < 1  # Runge–Kutta's growth
    line = 0.7 - 0.1 * grid.ages
    rebuilt = line[0] * basis.release_shape + basis.shapes @ (basis.projection @ line[1:])
    np.testing.assert_allclose(rebuilt, line[1:], atol=1e-9)
    np.testing.assert_allclose(basis.spreading @ line[1:][list(basis.probes)], line[1:], atol=1e-14)


@pytest.mark.parametrize(
    "basis", ["fourier", "fourier_2pi", "chebyshev", pytest.param("pod", marks=pytest.mark.slow)]
)
def test_twenty_modes_hold_the_thrust_and_the_release_point(forward, basis):
    whole, reduced = (jaxwake.simulate(c, 5) for c in (forward, forward.set({"wake.basis": basis})))
    assert whole.states - reduced.states == 2 * 3 * (48 - 19)
    assert reduced.ct == pytest.approx(whole.ct, rel=0.02)
    ours, theirs = (run.to_dataset().wake_position[0, -1] / 5 for run in (reduced, whole))
    assert np.sqrt(np.mean((ours - theirs) ** 2)) < 0.02


@pytest.mark.slow
def test_eigenvectors_are_learnt_once_and_kept_for_nearby_cases(forward):
    case = forward.set({"wake.basis": "eigenvectors"})
    nearby = case.set({"controls.collective_deg": 7.5})
    assert nearby.blueprint.basis is case.blueprint.basis
    more = forward.set({"wake.basis": "eigenvectors", "wake.modes": 40})
    whole, *reduced = (jaxwake.simulate(one, 5).ct for one in (forward, case, more))
    assert abs(reduced[1] - whole) < min(abs(reduced[0] - whole), 0.02 * whole)


@pytest.mark.slow
def test_a_reduced_full_wake_solves_in_hover(small_case):
    hover = small_case("full")
    reduced = jaxwake.solve(hover.set({"wake.modes": 24}))
    assert reduced.converged and reduced.ct == pytest.approx(jaxwake.solve(hover).ct, rel=0.02)


def test_bad_choices_are_named(forward):
    with pytest.warns(JaxwakeWarning, match="miss a plain helix"):
        forward.set({"wake.modes": 4})
    with pytest.raises(InputError, match="wake.modes: this grid resolves 48"):
        forward.set({"wake.modes": 49})
    with pytest.raises(InputError, match="give wake.modes too"):
        forward.set({"wake.velocity_points": 10})
