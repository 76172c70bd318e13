"""The main jobs as a user runs them: in a new process, and with the compiler's own settings.

`make test-lowest` runs this file with the oldest versions that the package allows.
"""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import jaxwake

pytestmark = pytest.mark.slow

DENSITY, TURNS_PER_SECOND, DIAMETER, ADVANCE = 1.2, 50, 1.0, 0.5
PROPELLER = f"""
[rotor]
kind = "propeller"
blades = 2
radius = {DIAMETER / 2}
rpm = {60 * TURNS_PER_SECOND}
chord = 0.07
twist_deg = [[0.2, 27], [0.5, 8], [0.75, 0], [1, -4]]

[flight]
advance_ratio_j = {ADVANCE}
density = {DENSITY}

[controls]
collective_deg = 19

[wake]
turns = 2
step_deg = 15
stations = 6
filaments = 3
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    (folder / "propeller.toml").write_text(PROPELLER)
    return folder


def command(folder, *arguments):
    done = subprocess.run(
        [sys.executable, "-m", "jaxwake", *arguments],
        cwd=folder,
        env={name: value for name, value in os.environ.items() if name != "XLA_FLAGS"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "slower JAX path" not in done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def marched(folder):
    arguments = "--revs", "6", "--out", "run.nc", "--plot", "run.png", "--json"
    return json.loads(command(folder, "run", "propeller.toml", *arguments))


def test_a_propeller_reports_its_own_coefficients_and_obeys_froude(marched):
    n, thrust, power = TURNS_PER_SECOND, marched["thrust"], marched["power"]
    assert marched["advance_ratio_j"] == pytest.approx(ADVANCE)
    assert marched["ct_propeller"] == pytest.approx(thrust / (DENSITY * n**2 * DIAMETER**4))
    assert marched["cp_propeller"] == pytest.approx(power / (DENSITY * n**3 * DIAMETER**5))
    speed = ADVANCE * n * DIAMETER
    assert marched["efficiency"] == pytest.approx(thrust * speed / power)
    loading = thrust / (DENSITY / 2 * speed**2 * np.pi * DIAMETER**2 / 4)
    ideal = 2 / (1 + np.sqrt(1 + loading))
    assert 0.75 * ideal < marched["efficiency"] < ideal < 1


def test_the_result_is_drawn_opened_and_exported(folder, marched):
    assert (folder / "run.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(jaxwake.load_result(folder / "run.nc").attrs["summary"]) == marched
    command(folder, "export", "run.nc")
    assert "UnstructuredGrid" in (folder / "run.vtu").read_text()


def test_the_help_lists_the_commands(folder):
    assert "linearize" in command(folder, "--help")


def test_the_optimisers_load():
    assert callable(jaxwake.optimise) and callable(jaxwake.fit_core)
