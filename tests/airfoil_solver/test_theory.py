"""The rows of experiments/airfoil_theory.py, which holds the exact solutions and tolerances."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from jaxwake.airfoil.solver import pitching_flow

THEORY = runpy.run_path(Path(__file__).parents[2] / "experiments" / "airfoil_theory.py")


@pytest.mark.parametrize(
    "group",
    [
        "steady_potential",
        "boundary_layer",
        pytest.param("dead_air", marks=pytest.mark.slow),
        pytest.param("unsteady_potential", marks=pytest.mark.slow),
        pytest.param("pitch_through_stall", marks=pytest.mark.slow),
        pytest.param("gradients", marks=pytest.mark.slow),
    ],
)
def test_targets(group):
    rows = list(THEORY[group]())
    assert rows
    assert [row for row in rows if not row.met] == []


@pytest.mark.slow
def test_a_sudden_deep_stall_converges_and_reattaches():
    """From the leading edge, where the layer's shape factor would grow without bound."""
    motion = np.radians(15), np.radians(10), 0.1
    flow = pitching_flow("0012", *motion, reynolds=1.5e6, steps=64, cycles=1)
    assert flow.converged.all()
    rising, falling, lowest = flow.cl[0], flow.cl[32], flow.cl[48]
    assert falling < 0.7 * rising and lowest == pytest.approx(2 * np.pi * np.radians(5), abs=0.2)
