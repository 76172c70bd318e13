"""Core size and growth from a rotor's measurements, which a known core has made."""

import json

import numpy as np
import pytest

import jaxwake
from jaxwake import InputError, JaxwakeWarning
from jaxwake.io.measurements import read_rotor_survey
from jaxwake.jobs.wake_fit import fit_wake_core

RADIUS, TIP_SPEED = 1.2, 1.2 * 40 * np.pi
CASE = jaxwake.load_case(
    {
        "rotor": {"blades": 2, "radius": RADIUS, "rpm": 1200, "chord": 0.12, "airfoil": {}}
        | {"sense": "clockwise", "azimuth_deg": 30},
        "flight": {"advance_ratio": 0.2, "shaft_tilt_deg": 3},
        "controls": {"collective_deg": 8},
        "wake": {"model": "tip_vortex", "step_deg": 30, "turns": 2, "stations": 6}
        | {"core_radius": 0.08, "core_growth": 0},
    }
)
TRUE = {"core_radius": 0.12, "core_growth": 0.002}
SPAN, AZIMUTH = (a.ravel() for a in np.meshgrid([0.4, 0.6, 0.8, 0.9, 1], np.arange(0, 360, 30)))


@pytest.fixture(scope="module")
def truth():
    return jaxwake.solve(CASE.set({f"wake.{name}": value for name, value in TRUE.items()}))


@pytest.fixture(scope="module")
def points():
    """0.1 R above a clockwise rotor, whose azimuth of 90° is to port."""
    angle = np.radians(AZIMUTH)
    return RADIUS * np.stack([SPAN * np.cos(angle), -SPAN * np.sin(angle), 0.1 + 0 * SPAN], axis=1)


@pytest.mark.slow
def test_noise_moves_the_core_as_linear_theory_says(truth, points):
    """The miss is J⁺ times the noise, and its spread σ √diag (JᵀJ)⁻¹, with J from differences."""

    def w(name, factor):
        case = truth.case.set({f"wake.{name}": factor * TRUE[name]})
        return jaxwake.solve(case, start=truth).mean_velocity(points)[:, 2]

    slopes = [(w(name, 1.01) - w(name, 0.99)) / (0.02 * TRUE[name]) for name in TRUE]
    inverse = np.linalg.pinv(np.transpose(slopes))
    noise = np.random.default_rng(0).normal(0, 0.03, len(points))
    noisy = truth.mean_velocity(points)[:, 2] + noise
    fit = fit_wake_core(CASE, dict(zip("xyzw", [*points.T, noisy], strict=True)), progress=False)
    assert fit.converged and not fit.notes
    for (name, value), row in zip(TRUE.items(), inverse, strict=True):
        print(
            name,
            (fit.values[name] - value) / fit.errors[name],
            row @ noise / 0.03 / np.linalg.norm(row),
            fit.errors[name],
            fit.rms * np.linalg.norm(row),
        )
        assert fit.values[name] - value == pytest.approx(row @ noise, abs=0.5 * fit.errors[name])
        assert fit.errors[name] == pytest.approx(fit.rms * np.linalg.norm(row), rel=0.15)
    assert fit.rms == pytest.approx(0.03, rel=0.3)
    assert fit.case["wake.core_radius"] == pytest.approx(fit.core_radius)


@pytest.mark.slow
def test_command_fits_an_inflow_map(truth, points, cli, tmp_path):
    inflow = -truth.mean_velocity(points)[:, 2] / TIP_SPEED
    rows = np.stack([AZIMUTH, SPAN, inflow], axis=1)
    np.savetxt(tmp_path / "map.csv", rows, delimiter=",", header="psi_deg,r/R,inflow", comments="")
    (tmp_path / "case.toml").write_text(CASE.to_toml())
    files = tmp_path / "map.csv", "--case", tmp_path / "case.toml", "--plot", tmp_path / "fit.png"
    done = cli("fit-core", *files, "--height", 0.1, "--json")
    assert done.status == 0
    assert {name: json.loads(done.out)[name] for name in TRUE} == pytest.approx(TRUE, rel=1e-3)
    assert (tmp_path / "fit.png").exists()


@pytest.mark.slow
def test_blade_loads_give_the_core(truth):
    blade = truth.to_dataset().isel(rotor=0, blade=1)
    azimuths, radii = np.meshgrid(blade.azimuth, blade.r_over_R, indexing="ij")
    loads = {"r_over_R": radii, "azimuth_deg": azimuths, "normal_force": blade.normal_force}
    assert fit_wake_core(CASE, loads, progress=False).values == pytest.approx(TRUE, rel=1e-3)


@pytest.mark.slow
def test_a_first_solve_that_fails_gives_no_numbers(monkeypatch):
    def fails(case, **options):
        return jaxwake.solve(case, **options | {"max_steps": 1})

    monkeypatch.setattr("jaxwake.jobs.optimise.solve", fails)
    with pytest.warns(JaxwakeWarning, match="could not start"):
        fit = fit_wake_core(CASE, {"r_over_R": SPAN[:5], "cl": SPAN[:5]}, progress=False)
    assert not fit.converged and np.isnan(fit.core_radius)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"r_over_R": SPAN, "psi": AZIMUTH, "w": SPAN}, {}, "how far above"),
        ({"r_over_R": SPAN, "w": SPAN}, {"height": 0.1}, "needs a column azimuth_deg"),
        ({"r_over_R": SPAN, "cl": SPAN}, {"height": 0.1}, "give no height"),
        ({"r_over_R": 8 * SPAN[:5], "cl": SPAN[:5]}, {}, "blade from 0.2 to 1"),
        ({"r_over_R": SPAN, "normal force (kN/m)": SPAN}, {}, "SI units"),
        ({"r_over_R": SPAN[:2], "cl": SPAN[:2]}, {}, "at least 3"),
        ({"r_over_R": SPAN, "cl": np.nan * SPAN}, {}, "cl has no values"),
        ({"x": SPAN, "y": SPAN, "w": SPAN}, {}, "expected the columns"),
    ],
)
def test_bad_measurements_name_their_fault(columns, options, message):
    with pytest.raises(InputError, match=message):
        fit_wake_core(CASE, columns, **options)


def test_reads_units_and_skips_empty_cells(tmp_path):
    path = tmp_path / "inflow.csv"
    path.write_text("w (ft/s),x_mm,y_mm,z_mm\n-10,100,200,50\n,0,0,50\n-20,300,0,50\n")
    survey = read_rotor_survey(path)
    np.testing.assert_allclose(survey.points, [[0.1, 0.2, 0.05], [0.3, 0, 0.05]])
    np.testing.assert_allclose(survey.values, [-3.048, -6.096])


def test_reads_the_langley_map(data):
    survey = read_rotor_survey(data / "rotor/langley_inflow/inflow_mu015.csv", height=0.0767)
    assert survey.quantity == "w_over_tip_speed"
    assert (survey.radii[1], survey.azimuths[1], survey.values[1]) == (0.4, 0, -0.0258)
    assert survey.azimuths.max() == pytest.approx(np.radians(330))
