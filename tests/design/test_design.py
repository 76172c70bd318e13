"""Optimisation through the solved wake, on very coarse grids."""

import numpy as np
import optax
import pytest

import jaxwake
from jaxwake import InputError, JaxwakeWarning
from jaxwake.case.variables import Variables
from jaxwake.jobs.design import optimise_blade, optimise_harmonics, optimise_trim
from jaxwake.jobs.optimise import optimise

HOVER = jaxwake.load_case(
    {
        "rotor": {"blades": 2, "radius": 1.2, "rpm": 1200, "chord": 0.12, "airfoil": {"cd0": 0.01}},
        "controls": {"collective_deg": 8},
        "trim": {"ct": 0.004},
        "wake": {"step_deg": 30, "turns": 2, "stations": 6, "filaments": 3},
    }
)
FORWARD = HOVER.set(
    {"wake.model": "tip_vortex", "wake.filaments": None, "wake.core_radius": 0.1}
    | {"flight.advance_ratio": 0.3, "flight.shaft_tilt_deg": 5, "rotor.lock_number": 8}
    | {"trim.flap_cos_deg": 0, "trim.flap_sin_deg": 0}
)
QUIET = {"progress": False}


@pytest.fixture(scope="module")
def twisted():
    return optimise_blade(HOVER, twist_deg=(-3, 8), radii=[0.75], **QUIET)


@pytest.mark.slow
def test_twist_lowers_power_at_the_same_thrust_within_bounds(twisted):
    assert twisted.converged and not twisted.failures
    assert twisted.solution.ct == pytest.approx(0.004, abs=1e-9)
    assert twisted.solution.power == twisted.objective < 0.98 * twisted.initial.power
    radii, (root, reference, tip) = twisted.values["rotor.twist_deg"].T
    assert radii.tolist() == [0.2, 0.75, 1]
    assert 8 >= root > reference == 0 > tip >= -3
    assert twisted.history["rotor.twist_deg"].shape == (twisted.history.sizes["step"], 3)


@pytest.mark.slow
def test_no_neighbour_within_the_bounds_is_better(twisted):
    table = twisted.values["rotor.twist_deg"]
    again = jaxwake.solve(HOVER.set(twisted.values))
    assert again.power == pytest.approx(twisted.objective, rel=1e-7)
    for row, step in [(0, 0.5), (0, -0.5), (2, 0.5), (2, -0.5)]:
        moved = table.copy()
        moved[row, 1] = np.clip(moved[row, 1] + step, -3, 8)
        near = jaxwake.solve(HOVER.set({"rotor.twist_deg": moved}), start=again)
        assert near.power > (1 - 1e-5) * twisted.objective


@pytest.mark.slow
def test_the_optimum_saves_and_plots(twisted, tmp_path):
    (tmp_path / "best.toml").write_text(twisted.case.to_toml())
    stored = jaxwake.load_case(tmp_path / "best.toml")["rotor.twist_deg"]
    np.testing.assert_allclose(stored, twisted.values["rotor.twist_deg"], atol=1e-12)
    assert [ax.get_ylabel() for ax in twisted.plot().axes] == ["objective", "rotor.twist_deg"]


@pytest.mark.slow
def test_a_failed_solve_is_stepped_back_from_and_reported(monkeypatch):
    calls = []

    def third_fails(case, **options):
        calls.append(case)
        return jaxwake.solve(case, **options | ({"max_steps": 1} if len(calls) == 3 else {}))

    monkeypatch.setattr("jaxwake.jobs.optimise.solve", third_fails)
    with pytest.warns(JaxwakeWarning) as caught:
        found = optimise_blade(
            HOVER, radii=[0.75], optimiser=optax.adam(0.02), max_steps=3, **QUIET
        )
    failed, unfinished = (str(warning.message) for warning in caught)
    assert "1 of 5 solves failed" in failed and "raise max_steps" in unfinished
    assert len(found.failures) == 1 and not found.converged and found.solution.converged
    assert np.all(np.diff(found.history.objective) < 0)


@pytest.mark.slow
def test_a_first_solve_that_fails_gives_no_number(monkeypatch):
    def fails(case, **options):
        return jaxwake.solve(case, **options | {"max_steps": 1})

    monkeypatch.setattr("jaxwake.jobs.optimise.solve", fails)
    with pytest.warns(JaxwakeWarning, match="could not start: no solution found"):
        found = optimise_blade(HOVER, radii=[0.75], **QUIET)
    assert np.isnan(found.objective) and not found.converged


def test_variables_cover_numbers_lists_and_tables():
    case = FORWARD.set({"rotor.chord": [[0.2, 0.12], [1, 0.1]]})
    bounds = {
        "rotor.chord": (0.05, [0.2, 0.15]),
        "controls.harmonic_cos_deg": ([-1, -1], 1),
        "rotor.airfoil.cd0": (0, 0.02),
    }
    space = Variables.of(case, bounds)
    np.testing.assert_array_equal(space.start, [0.12, 0.1, 0, 0, 0.01])
    np.testing.assert_array_equal(space.high, [0.2, 0.15, 1, 1, 0.02])
    point = np.array([0.15, 0.06, 0.5, -0.25, 0.015])
    shifted, assigned = space.case_at(point), case.set(space.values(point))
    np.testing.assert_allclose(assigned["rotor.chord"], [[0.2, 0.15], [1, 0.06]])
    for key in bounds:
        np.testing.assert_allclose(shifted[key], assigned[key])


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({}, "keys and their bounds"),
        ({"rotor.twist": (-9, 0)}, "twist_deg"),
        ({"rotor.twist_deg": 5}, "expected bounds"),
        ({"rotor.twist_deg": (0, -9)}, "the lower first"),
        ({"rotor.twist_deg": (-np.inf, 0)}, "finite"),
        ({"rotor.twist_deg": (-9, -1)}, "outside its bounds"),
        ({"rotor.twist_deg": ([-9, -9], 0)}, "1 values but 2 pairs"),
        ({"rotor.twist_deg": (0, 0)}, "nothing can be varied"),
        ({"rotor.chord": (0, 1)}, "above 0"),
        ({"rotor.blades": (2, 5)}, "not a continuous value"),
        ({"wake.core_radius": (0.01, 0.1)}, "first value"),
        ({"controls.collective_deg": (0, 20)}, "trim adjusts it"),
    ],
)
def test_bad_variables_name_their_fault(variables, message):
    with pytest.raises(InputError, match=message):
        optimise(HOVER, lambda solution: solution.power, variables)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: optimise_blade(HOVER.set({"trim": None})), "must hold the thrust"),
        (lambda: optimise_blade(HOVER, twist_deg=None), "nothing to vary"),
        (lambda: optimise_blade(HOVER, radii=[0.5, 1.2]), "r/R from 0 to 1"),
        (lambda: optimise_blade(HOVER, optimiser=optax.adam), "such as optax.adam"),
        (lambda: optimise_trim(HOVER.set({"trim": None})), "no trim targets"),
        (lambda: optimise_harmonics(HOVER), "axial flow"),
        (lambda: optimise_harmonics(FORWARD, [1]), "2 or more"),
        (lambda: optimise_harmonics(FORWARD, [6], azimuths=12), "azimuths=15"),
        (lambda: optimise_harmonics(FORWARD, weights=[1, 1]), "six numbers"),
    ],
)
def test_bad_problems_name_their_fault(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.slow
def test_descent_meets_the_trim_or_says_that_it_is_out_of_reach():
    found = optimise_trim(FORWARD, **QUIET)
    assert found.converged
    assert found.solution.ct == pytest.approx(0.004, abs=5e-8)
    np.testing.assert_allclose(found.solution.flap_deg[1:], 0, atol=np.degrees(1e-6))
    with pytest.warns(JaxwakeWarning, match="targets are not met"):
        assert not optimise_trim(FORWARD.set({"trim.ct": 0.03}), **QUIET).converged


@pytest.mark.slow
def test_harmonic_pitch_cancels_the_vertical_vibration_with_the_trim_held():
    # Two amplitudes can null the cosine and the sine of the 2/rev load, and leave its multiples.
    found = optimise_harmonics(FORWARD, [2], limit_deg=4, weights=[0, 0, 1, 0, 0, 0], **QUIET)
    assert found.converged
    lifts = [s.hubs[0].force[:, 2] * s.system.scales.force for s in (found.initial, found.solution)]
    before, after = (abs(np.fft.rfft(lift)[2]) for lift in lifts)
    assert after < 0.1 * before
    assert found.objective == pytest.approx(np.var(lifts[1]))
    assert found.solution.ct == pytest.approx(0.004, abs=1e-9)
    np.testing.assert_allclose(found.solution.flap_deg[1:], 0, atol=1e-6)
