"""A few of the results in docs/validation.md, on the default wake."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import jaxwake

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def rotors(data):
    return runpy.run_path(str(Path(__file__).parents[2] / "experiments/validation/rotors.py"))


@pytest.mark.parametrize("pitch", [8, 12])
def test_caradonna_and_tungs_thrust_and_tip_vortex(rotors, pitch):
    solution = jaxwake.solve(rotors["caradonna_tung"]().set({"controls.collective_deg": pitch}))
    thrust, vortex = (rotors["table"](f"caradonna_tung/{n}.csv") for n in ("thrust", "tip_vortex"))
    (ct,) = thrust["CT"][(thrust["collective_deg"] == pitch) & (thrust["rpm"] == 1250)]
    assert solution.ct == pytest.approx(ct, rel=0.1)

    tip = solution.to_dataset().wake_position[0, 0, 0, -1].sel(axis="z") / 1.143
    rows = vortex[(vortex["collective_deg"] == pitch) & (vortex["wake_age_deg"] <= 360)]
    depth = np.interp(rows["wake_age_deg"], tip.age, tip[0] - tip)
    assert np.nanmax(np.abs(depth - rows["z_below_over_R"])) < 0.04


def test_the_5_mw_turbines_power(rotors):
    solution = jaxwake.solve(rotors["nrel_5mw"]().set({"flight.tip_speed_ratio": 7.5}))
    assert 0.46 < solution.cp_turbine < 0.53
