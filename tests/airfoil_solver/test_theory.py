"""The rows of experiments/airfoil_theory.py, which holds the exact solutions and tolerances."""

import runpy
from pathlib import Path

import pytest

THEORY = runpy.run_path(Path(__file__).parents[2] / "experiments" / "airfoil_theory.py")


@pytest.mark.parametrize(
    "group",
    [
        "steady_potential",
        "boundary_layer",
        pytest.param("dead_air", marks=pytest.mark.slow),
        pytest.param("unsteady_potential", marks=pytest.mark.slow),
        pytest.param("pitch_through_stall", marks=pytest.mark.long),
        pytest.param("gradients", marks=pytest.mark.long),
    ],
)
def test_targets(group):
    rows = list(THEORY[group]())
    assert rows
    assert [row for row in rows if not row.met] == []
