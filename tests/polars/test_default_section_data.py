"""The default section against measurements and tables. `pytest -s` prints the docs' figures."""

import csv

import jax
import numpy as np
import pytest

from jaxwake.airfoil import naca0012
from jaxwake.io.polars.read import parse_contents
from jaxwake.io.text import read_text

GRID = np.arange(0, 18.01, 0.05)
section = jax.jit(lambda mach, reynolds: naca0012().coefficients(np.radians(GRID), mach, reynolds))


def compare(label, mach, reynolds, lift, drag, last):
    """RMS errors from 0° to `last`: of cl, and of cd as a share; then the error of maximum lift."""
    cl, cd, _ = map(np.asarray, section(mach, reynolds))
    (a, given_cl), (b, given_cd) = (
        rows[:, (rows[0] >= 0) & (rows[0] <= last)] for rows in (lift, drag)
    )
    errors = np.interp(a, GRID, cl) - given_cl, np.interp(b, GRID, cd) / given_cd - 1
    cl_error, cd_error = (np.sqrt(np.mean(error**2)) for error in errors)
    top = lift[1, np.abs(lift[0]) < 18].max()
    print(f"\n{label}: cl {cl_error:.3f}, cd {cd_error:.0%}; top {cl.max():.2f} / {top:.2f}")
    return cl_error, cd_error, abs(cl.max() / top - 1)


@pytest.mark.parametrize(
    ("pattern", "mach", "reynolds", "last", "bounds"),
    [
        ("airfoil/naca0012_static/ladson*.csv", 0.15, 6e6, 16.5, (0.03, 0.1, 0.03)),
        # A thicker section, so only a rough guide.
        ("rotor/knight_hefner/naca0015_polar.csv", 0.1, 2.42e5, 11.0, (0.05, 0.25, 0.05)),
    ],
)
def test_measurements(data, pattern, mach, reynolds, last, bounds):
    rows = [row for path in data.glob(pattern) for row in csv.DictReader(read_text(path).split())]
    alpha, cl, cd = (
        np.array([float(row[key]) for row in rows]) for key in ("alpha_deg", "cl", "cd")
    )
    errors = compare(pattern, mach, reynolds, np.array([alpha, cl]), np.array([alpha, cd]), last)
    np.testing.assert_array_less(errors, bounds)


@pytest.mark.parametrize(("mach", "last"), [(0.3, 10), (0.5, 10), (0.7, 8), (0.8, 4)])
def test_a_helicopter_table(data, mach, last):
    sweeps = parse_contents(read_text(data / "formats/c81/mbdyn_naca0012.c81"), "")[""].sweeps
    lift, drag, _ = (sweep for sweep in sweeps if sweep.mach == mach)
    rows = np.array([lift.alpha_deg, lift.cl]), np.array([drag.alpha_deg, drag.cd])
    # The table is a smoothed compilation at an unstated Reynolds number.
    np.testing.assert_array_less(compare(f"Mach {mach}", mach, 4e6, *rows, last), (0.1, 0.4, 0.15))
