import json

import numpy as np
import pytest

from jaxwake import read_polar
from jaxwake.airfoil.solver import naca
from jaxwake.cli.options import number_range


def test_polar_of_a_reversed_file_is_printed_saved_and_drawn(cli, tmp_path):
    shape, out, figure = (tmp_path / name for name in ("shape.dat", "polar.c81", "polar.png"))
    np.savetxt(shape, naca("2412")[::-1], header="NACA 2412", comments="")
    options = "--reynolds", "1e6", "--alpha", "-2:2:2", "--out", out, "--plot", figure, "--json"
    run = cli("polar", shape, *options)
    result = json.loads(run.out)
    assert run.status == 0
    assert result["alpha_deg"] == [-2, 0, 2]
    assert result["converged"] == [True] * 3
    assert result["cl"][1] == pytest.approx(0.23, abs=0.03)  # thin-airfoil theory
    assert read_polar(out).coefficients(0.0)[0] == pytest.approx(result["cl"][1], abs=1e-3)
    assert figure.stat().st_size


def test_one_angle_gives_a_table_and_the_surface_figure(cli, tmp_path):
    run = cli(
        "polar", "naca2412", "--reynolds", "1e6", "--alpha", "0", "--plot", tmp_path / "a.svg"
    )
    assert run.status == 0
    assert "transition" in run.out
    assert (tmp_path / "a.svg").exists()


def test_pitch_gives_the_last_cycle_with_lift_that_lags(cli, tmp_path):
    motion = "--mean", "2", "--amplitude", "2", "--k", "0.05", "--steps", "16"
    files = "--out", tmp_path / "loop.csv", "--plot", tmp_path / "loop.png"
    run = cli("pitch", "0012", "--reynolds", "2e6", *motion, *files, "--json")
    result = json.loads(run.out)
    assert run.status == 0
    assert result["converged"] == [True] * 16
    np.testing.assert_allclose(result["alpha_deg"][::4], [2, 4, 2, 0], atol=1e-9)
    assert 0.15 < result["cl"][0] < result["cl"][8] < 0.3
    saved = np.genfromtxt(tmp_path / "loop.csv", delimiter=",", names=True)
    np.testing.assert_array_equal(saved["cl"], result["cl"])


@pytest.mark.parametrize(
    ("text", "angles"),
    [("4", [4]), ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]), ("2:0", [2, 1, 0]), ("-1,0:5:4", [-1, 0, 4])],
)
def test_angles(text, angles):
    assert number_range("--alpha", text) == angles


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("polar naca12", "four- or five-digit"),
        ("polar naca63018 --alpha 0:a", "expected numbers"),
        ("polar naca64912", "6-series"),
        ("polar naca0000", "no thickness"),
        ("polar missing.dat", "missing.dat"),
        ("polar 0012 --alpha 0:5:-1", "never reach"),
        ("polar 0012 --reynolds -1", "reynolds is -1"),
        ("polar 0012 --reynolds nan", "reynolds is nan"),
        ("polar 0012 --mach 0.9", "shock"),
        ("polar 0012 --reynolds 1e6 --alpha 60", "angle in degrees is 60"),
        ("polar 0012 --out polar.txt", ".c81 or .csv"),
        ("polar 0012 --dead-air 1", "Reynolds"),
        ("pitch 0012 --k 0", "reduced frequency"),
        ("pitch 0012 --steps 3", "steps is 3"),
        ("pitch 0012 --trip 1,2,3", "--trip"),
    ],
)
def test_bad_input_names_its_cause(cli, arguments, cause):
    run = cli(*arguments.split())
    assert (run.status, run.out) == (2, "")
    assert cause in run.err
