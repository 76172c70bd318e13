"""Two tiny rotors, solved once: compiling each new shape is what these tests cost."""

import warnings

import pytest

import jaxwake

CASE = """
[rotor]
blades = 3
radius = 8.18
rpm = 258
chord = 0.527
twist_deg = -18
root_cutout = 0.2
lock_number = 8
hinge_offset = 0.05
airfoil = { lift_slope = 6.2832, cd0 = 0 }

[flight]
advance_ratio = 0.3
shaft_tilt_deg = 5

[controls]
collective_deg = 14.5
cyclic_sin_deg = -5

[wake]
model = "tip_vortex"
turns = 1.5
step_deg = 20
core_radius = 0.1
stations = 4
"""
HOVER = {
    "wake.model": "full",
    "wake.filaments": 3,
    "flight.advance_ratio": 0,
    "flight.shaft_tilt_deg": 0,
    "controls.cyclic_sin_deg": 0,
    "controls.collective_deg": 10,
}


@pytest.fixture(scope="session")
def case_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("linear") / "tiny.toml"
    path.write_text(CASE)
    return path


@pytest.fixture(scope="session")
def forward(case_file):
    """The paper's wake model at an advance ratio of 0.3."""
    return jaxwake.linearize(jaxwake.solve(jaxwake.load_case(case_file)))


@pytest.fixture(scope="session")
def hover(case_file):
    """The full wake."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "wake.turns")
        return jaxwake.linearize(jaxwake.solve(jaxwake.load_case(case_file).set(HOVER)))
