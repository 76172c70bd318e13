import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import jaxwake
from jaxwake import InputError, JaxwakeWarning


def test_sailplane_example(cli, root, tmp_path):
    table, figure = tmp_path / "path.csv", tmp_path / "path.png"
    case = root / "examples/encounter_sailplane.toml"
    done = cli("encounter", case, "--json", "--out", table, "--plot", figure)
    found = json.loads(done.out)
    assert done.status == 0
    assert found["peak_rcr"] == max(found["rcr"])
    assert found["rcr"][found["position"].index(0)] == pytest.approx(1.548, rel=1e-3)
    np.testing.assert_allclose(np.genfromtxt(table, delimiter=",", names=True)["rcr"], found["rcr"])
    assert figure.read_bytes().startswith(b"\x89PNG")


def test_map_and_worst_position(cli, root, tmp_path):
    case, file = root / "examples/encounter_bo105.toml", tmp_path / "map.nc"
    done = cli("encounter", case, "--map", "--worst", "--out", file, "--plot", tmp_path / "m.png")
    chart = xr.load_dataset(file)
    safe = json.loads(chart.attrs["summary"])["safe_distance"]
    assert done.status == 0
    assert f"{safe:.5g}" in done.out
    assert "worst control ratio" in done.out
    assert chart.rcr.dims == ("distance", "position")
    (again := tmp_path / "again.toml").write_text(chart.attrs["case"])
    assert jaxwake.load_encounter(again).hazard_map().safe_distance == safe


@pytest.mark.parametrize(
    ("example", "arguments", "message"),
    [
        ("sailplane", "--set turbine.wind_speed=0", "turbine.wind_speed: must be above 0"),
        ("sailplane", "--set turbine.rpm=0", "turbine.rpm: must be above 0"),
        ("sailplane", "--set aircraft.speed=0", "aircraft.speed: must be above 0"),
        ("sailplane", "--set turbine.core_radius=0", "turbine.core_radius: must be above 0"),
        ("sailplane", "--set turbine.tip_chord=nan", "expected finite numbers"),
        ("sailplane", "--set turbine.preset=5mw", "expected '3mw' or '7mw'"),
        ("sailplane", "--set path.heading=80", "did you mean heading_deg"),
        ("sailplane", "--set rotor.rpm=80", "rotor.rpm: unknown key"),
        ("sailplane", "--set aircraft.rpm=80", 'does not apply to model = "strip"'),
        ("sailplane", "--set aircraft.model=helicopter", 'does not fit "ka8b"'),
        ("sailplane", "--set path.start=[0,0,0]", "path.end: missing"),
        ("sailplane", "--set path.start=[0,0,0] --set path.end=[0,0,0]", "needs a length"),
        ("sailplane", "--set map.farthest=10", "must be below farthest"),
        ("sailplane", "--set turbine.wake=free", "needs turbine.case"),
        ("sailplane", "--set turbine.circulation=1 --set turbine.thrust_coefficient=1", "not both"),
        ("sailplane", "--map --set map.distances=9999 --set path.points=9999", "over the limit"),
        ("sailplane", "--fly", "only a rotor"),
        ("bo105", "--set turbine.wake=helix", 'the closed form needs "straight"'),
        ("bo105", "--set path.heading_deg=45", "blade_element"),
        ("bo105", "--set aircraft.tip=0.2", "must be below tip"),
        ("bo105", "--set aircraft.speed=250", "give it in m/s"),
        ("bo105", "--fly --map", "a job of its own"),
        ("own", "--set aircraft.tail_rotor=[0,1]", "must lie aft"),
        ("crossing", "--map", "a solve per position"),
        ("free_wake", "--set turbine.case=absent.toml", "turbine.case: "),
        ("free_wake", "--set turbine.rpm=10", "takes this from turbine.case"),
        ("free_wake", "--set turbine.case=forward_flight.toml", 'kind = "turbine"'),
        ("turbine_rotor", "", "this is a rotor case"),
    ],
)
def test_bad_input_is_named(cli, root, example, arguments, message):
    done = cli("encounter", root / f"examples/encounter_{example}.toml", *arguments.split())
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_bad_input_is_refused_before_jax_loads(root):
    case = str(root / "examples/encounter_bo105.toml")
    program = (
        "import sys; from jaxwake.cli.main import main\n"
        f"try: main(['encounter', {case!r}, '--set', 'turbine.wind_speed=0'])\n"
        "except SystemExit as stop: print(stop.code, 'jax' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stdout.split() == ["2", "False"]


def test_keys_override_presets_and_displace_their_alternatives(encounter):
    case = encounter("bo105", turbine__circulation=50, aircraft__lock_number=8)
    assert "thrust_coefficient" not in case["turbine"]
    assert "flap_inertia" not in case["aircraft"]
    case = case.set({"turbine.thrust_coefficient": 0.5, "turbine.preset": "7mw"})
    assert (case["turbine.radius"], case["turbine.thrust_coefficient"]) == (77, 0.5)
    assert case.set({"turbine.thrust_coefficient": None})["turbine.thrust_coefficient"] == 0.9857
    with pytest.raises(InputError, match="turbine.radius: missing"):
        case.set({"turbine.preset": None})
    with pytest.warns(JaxwakeWarning, match="hold at 10 m/s"):
        case.set({"turbine.wind_speed": 14})
