"""Core fits to exact vortices, to noisy ones and to a measured one."""

import json
import warnings
from contextlib import nullcontext

import numpy as np
import pytest

from jaxwake import InputError, JaxwakeWarning
from jaxwake.analysis.design.least_squares import least_squares
from jaxwake.jobs.fit import fit_core

pytestmark = pytest.mark.filterwarnings("error::jaxwake.JaxwakeWarning")

TRUE = {
    "circulation": -0.8,
    "radius": 0.006,
    "centre_x": 0.011,
    "centre_y": -0.004,
    "drift_u": 1.5,
    "drift_v": -0.7,
}
X, Y = np.meshgrid(np.linspace(-0.04, 0.04, 21), np.linspace(-0.03, 0.03, 17))
LINE = np.linspace(0.001, 0.04, 30)


def swirl(r, n=2.0, circulation=-0.8, radius=0.006):
    """Vatistas's profile, or Lamb and Oseen's if n is None."""
    if n is None:
        return circulation / (2 * np.pi * r) * (1 - np.exp(-1.25643121 * (r / radius) ** 2))
    return circulation * r / (2 * np.pi * (np.abs(r) ** (2 * n) + radius ** (2 * n)) ** (1 / n))


def plane(n=2.0, noise=0.0, seed=0):
    x, y = X - TRUE["centre_x"], Y - TRUE["centre_y"]
    turning = swirl(np.hypot(x, y), n) / np.hypot(x, y)
    du, dv = noise * np.random.default_rng(seed).standard_normal((2, *X.shape))
    return {"x": X, "y": Y, "u": 1.5 - y * turning + du, "v": -0.7 + x * turning + dv}


def write(path, columns, separator=","):
    rows = np.column_stack([np.ravel(column) for column in columns.values()])
    np.savetxt(path, rows, "%.9g", separator, header=separator.join(columns), comments="")
    return path


def test_errors_of_a_straight_line_are_the_textbook_ones():
    x = np.linspace(0, 3, 12)
    y = 2 + 0.5 * x + np.random.default_rng(1).normal(0, 0.1, x.size)
    basis = np.stack([x, 1 + 0 * x], axis=1)
    free = [(-np.inf, np.inf)] * 2
    fit = least_squares(lambda p: basis @ p - y, lambda p: basis, {"a": 0, "b": 0}, [3, 1], free)
    values, covariance = np.polyfit(x, y, 1, cov=True)
    np.testing.assert_allclose(fit.values, values, rtol=1e-8)
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-8)
    assert fit.settled and not fit.at_bound


def test_least_squares_names_bounds_blind_spots_and_failures():
    x = np.linspace(0, 3, 12)
    basis = np.stack([x, 0 * x], axis=1)

    def fit(residuals, high):
        bounds = [(0, high), (-np.inf, np.inf)]
        return least_squares(residuals, lambda p: basis, {"a": 0.5, "b": 0}, [1, 1], bounds)

    bounded = fit(lambda p: basis @ p - 2 * x, 1)
    assert bounded.settled and bounded.at_bound == ("a",)
    assert np.isfinite(bounded.errors[0]) and np.isinf(bounded.errors[1])
    assert not fit(lambda p: basis @ p - 2 * x if p[0] < 1 else np.nan * x, 5).settled


@pytest.mark.parametrize(
    ("shape", "n"), [("lamb_oseen", None), ("vatistas1", 1), ("vatistas2", 2), ("vatistas", 1.4)]
)
def test_recovers_an_exact_vortex(shape, n):
    fit = fit_core(plane(n), shape)
    assert fit.values == pytest.approx(TRUE | ({"exponent": n} if n == 1.4 else {}), rel=1e-6)
    points = np.stack([X, Y], axis=-1)
    np.testing.assert_allclose(fit.velocity(points)[:, 0], plane(n)["u"].ravel(), atol=1e-5)


def test_stated_errors_match_the_scatter_of_noisy_fits():
    fits = [fit_core(plane(1.4, 1.0, seed), "vatistas", centre=(0.01, 0)) for seed in range(100)]
    true = TRUE | {"exponent": 1.4}
    scores = np.array([[(f.values[k] - true[k]) / f.errors[k] for k in true] for f in fits])
    # Three standard deviations of the mean, and of the spread, of 100 normal samples.
    assert np.abs(scores.mean(axis=0)).max() < 0.3
    assert np.abs(scores.std(axis=0) - 1).max() < 0.21


def test_profile_and_traverse():
    radial = fit_core({"r_mm": 1e3 * LINE, "swirl": swirl(LINE)})
    assert radial.values == pytest.approx({"circulation": -0.8, "radius": 0.006})
    traverse = fit_core({"x": LINE, "v": swirl(LINE - 0.017) + 2})
    assert (traverse.centre_x, traverse.drift_v, traverse.radius) == pytest.approx(
        (0.017, 2, 0.006)
    )


def test_weights_and_empty_cells_leave_bad_vectors_out():
    columns = plane() | {"samples": np.ones_like(X)}
    columns["u"][3], columns["samples"][3], columns["v"][8, :4] = 40, 0, np.nan
    fit = fit_core(columns, weights="samples")
    assert fit.values == pytest.approx(TRUE)
    assert len(fit.measured) == 2 * X.size - 2 * 21 - 4


def test_weights_are_inverse_variances():
    noisy = swirl(LINE) + np.random.default_rng(2).normal(0, 0.3, LINE.size)
    counts = 1 + np.arange(LINE.size) % 3
    weighted = fit_core({"r": LINE, "swirl": noisy, "n": counts}, weights="n")
    with warnings.catch_warnings(action="ignore"):  # repeated points have equal residuals
        repeated = fit_core({"r": LINE.repeat(counts), "swirl": noisy.repeat(counts)})
    assert weighted.values == pytest.approx(repeated.values, rel=1e-5)


def test_centre_and_within_choose_the_weaker_of_two_vortices():
    columns = plane()
    x, y = X + 0.025, Y - 0.01
    turning = swirl(np.hypot(x, y), circulation=0.4) / np.hypot(x, y)
    columns["u"] -= y * turning
    columns["v"] += x * turning
    with pytest.warns(JaxwakeWarning, match="not noise"):
        fit = fit_core(columns, centre=(-0.022, 0.008), within=0.012)
    assert (fit.circulation, fit.centre_x) == pytest.approx((0.4, -0.025), rel=0.05)


def test_a_wrong_shape_is_pointed_out():
    with pytest.warns(JaxwakeWarning, match="not noise"):
        assert fit_core(plane(1), "vatistas2").notes


@pytest.mark.parametrize(
    "speeds", [np.random.default_rng(0).normal(size=LINE.size), 40 * LINE], ids=["noise", "rigid"]
)
def test_data_without_a_core_give_no_numbers(speeds):
    with pytest.warns(JaxwakeWarning, match="no vatistas2 core fits"):
        fit = fit_core({"r": LINE, "swirl": speeds})
    assert not fit.converged
    assert np.isnan(fit.radius)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (plane(), {"shape": "lamb"}, "not a core shape"),
        (plane(), {"within": 1e-4}, "at least 7"),
        (plane(), {"centre": (11, -4)}, "outside the data"),
        (plane(), {"weights": "count"}, "no column count"),
        ({"x": X, "y": Y, "u": X}, {}, "no column v"),
        (plane() | {"v": np.nan * X}, {}, "v has no values"),
        ({"r": LINE, "swirl": LINE[1:]}, {}, "one shape"),
        ({"r_deg": LINE, "swirl": LINE}, {}, "no unit for r"),
        ({"r": LINE, "swirl": 0 * LINE}, {}, "all velocities are equal"),
        ({"r_over_R": LINE, "cl": LINE}, {}, "with its case"),
        ({"a": LINE}, {}, "expected the columns"),
        (LINE, {}, "dictionary of columns"),
    ],
)
def test_bad_input_names_its_cause(columns, options, message):
    with pytest.raises(InputError, match=message):
        fit_core(columns, **options)


@pytest.mark.parametrize(
    ("headings", "length"),
    [("x_mm;y_mm;u_m_s;v_m_s", 1e3), ("X (cm);Y (cm);Vx [m/s];Vy [m/s]", 1e2), ("", 1)],
)
def test_files_are_read_in_their_units(tmp_path, headings, length):
    rows = np.column_stack([np.ravel(c) for c in plane().values()]) * [length, length, 1, 1]
    np.savetxt(tmp_path / "piv.csv", rows, "%.9g", ";", header=headings, comments="")
    with nullcontext() if headings else pytest.warns(JaxwakeWarning, match="in m and m/s"):
        assert fit_core(tmp_path / "piv.csv").values == pytest.approx(TRUE, rel=1e-6)


def test_command_ranks_the_shapes(cli, tmp_path):
    path = write(tmp_path / "piv.csv", plane(1, noise=0.2))
    done = cli("fit-core", path, "--json", "--plot", tmp_path / "fit.png")
    printed = json.loads(done.out)
    assert (done.status, printed["shape"]) == (0, "vatistas1")
    assert abs(printed["radius"] - 0.006) < 3 * printed["errors"]["radius"] < 3e-4
    assert printed["fits"]["vatistas"]["exponent"] == pytest.approx(1, abs=0.05)
    assert "not noise" not in done.err  # true only of the shapes that lost
    assert (tmp_path / "fit.png").stat().st_size > 10_000
    assert "circulation" in cli("fit-core", path, "--shape", "vatistas1").out


def test_command_exit_statuses(cli, tmp_path):
    path = write(tmp_path / "rigid.csv", {"r": LINE, "swirl": 40 * LINE})
    with warnings.catch_warnings(action="always"):
        failed = cli("fit-core", path, "--shape", "vatistas2", "--json")
    assert "before the swirl peaks" in failed.err
    assert (failed.status, json.loads(failed.out)["radius"]) == (1, None)
    refused = cli("fit-core", path, "--height", "0.1")
    assert refused.status == 2 and "needs --case" in refused.err


@pytest.mark.parametrize(
    ("shape", "circulation", "radius", "rms"),
    [
        ("lamb_oseen", 0.515, 0.0200, 0.353),
        ("vatistas1", 0.629, 0.0177, 0.355),
        ("vatistas2", 0.522, 0.0195, 0.352),
    ],
)
def test_reproduces_the_reference_fits_to_elys_wing_vortex(data, shape, circulation, radius, rms):
    with pytest.warns(JaxwakeWarning, match="not noise"):
        fit = fit_core(data / "rotor/wing_vortex_piv/mean_plane.csv", shape, within=0.05)
    expected = -circulation, radius, rms  # it turns clockwise
    assert (fit.circulation, fit.radius, fit.rms) == pytest.approx(expected, rel=0.03)
