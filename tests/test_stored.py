"""Files that each release wrote. They must keep opening, so never write them again."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

import jaxwake
from jaxwake.io import linear, results

FOLDER = Path(__file__).parent / "stored"


def each(pattern):
    return pytest.mark.parametrize("path", sorted(FOLDER.glob(pattern)), ids=lambda path: path.name)


def test_every_format_version_has_its_files():
    names = {"result_v{}.nc": results, "sweep_v{}.nc": results}
    names |= {"linear_v{}.npz": linear, "linear_v{}.mat": linear}
    needed = {n.format(i + 1) for n, io in names.items() for i in range(io.FORMAT_VERSION)}
    assert {path.name for path in FOLDER.iterdir()} == needed


@each("result_*")
def test_a_result_opens(path, cli, tmp_path):
    data = jaxwake.load_result(path)
    case = jaxwake.load_case(tomllib.loads(data.attrs["case"]))
    assert case["rotor.blades"] == data.sizes["blade"]
    assert cli("plot", path, "--out", tmp_path / "wake.png").status == 0
    assert cli("export", path, "--out", tmp_path / "wake.vtu").status == 0
    velocity = json.loads(cli("velocity", path, "--plane", "z=-0.5", "--count", 3, "--json").out)
    assert velocity["velocity"][4][2] < 0


def resumed(cli, command, path, folder, *options):
    (folder / "case.toml").write_text(jaxwake.load_result(path).attrs["case"])
    copy = shutil.copy(path, folder)
    done = cli(command, folder / "case.toml", "--out", copy, "--resume", "--json", *options)
    assert done.status == 0
    return done


@each("result_*")
def test_a_run_resumes(path, cli, tmp_path):
    done = resumed(cli, "run", path, tmp_path, "--revs", 3)
    unbroken = jaxwake.simulate(jaxwake.load_case(tmp_path / "case.toml"), 3)
    assert "revolution 1/1" in done.err
    assert json.loads(done.out)["ct"] == pytest.approx(unbroken.ct, rel=1e-9)


@each("sweep_*")
def test_a_sweep_opens_and_resumes(path, cli, tmp_path):
    stored = jaxwake.load_result(path).ct.sel({"controls.collective_deg": [6, 8]})
    assert stored.data == pytest.approx([0.0047468, 0.0062268], rel=1e-4)
    options = "--vary", "controls.collective_deg=6,8", "--revs", 1
    done = resumed(cli, "sweep", path, tmp_path, *options)
    assert [case["ct"] for case in json.loads(done.out)["cases"]] == list(stored.data)


@each("linear_*")
def test_a_linear_model_opens(path):
    model = jaxwake.load_linear(path)
    assert model.states == 8 and model.error_bound.shape == model.D.shape
    assert model.frequency_response([0], "collective_deg", "thrust") == pytest.approx(2886.44, 1e-5)
