import json
import tomllib
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jaxwake


@pytest.fixture(scope="module")
def history(small_case):
    return jaxwake.simulate(small_case(flight__advance_ratio=0.3), 2)


@pytest.fixture(scope="module")
def saved(history, tmp_path_factory):
    path = tmp_path_factory.mktemp("results") / "run.nc"
    history.save(path)
    return path


def test_a_saved_result_opens_whole_with_units_and_its_case(history, saved):
    data = jaxwake.load_result(saved)
    xr.testing.assert_identical(data, history.to_dataset())
    assert all(variable.attrs["units"] for variable in data.data_vars.values())
    assert jaxwake.load_case(tomllib.loads(data.attrs["case"])).to_toml() == history.case.to_toml()
    assert json.loads(data.attrs["summary"])["ct"] == history.ct


def test_the_variables_agree_with_each_other(history):
    data = history.to_dataset().isel(rotor=0)
    np.testing.assert_allclose(
        data.wake_position.isel(filament=0, age=0), data.blade_position.isel(edge=-1)
    )
    np.testing.assert_allclose(
        data.wake_circulation.isel(filament=0, age=7), data.circulation.max("station")
    )
    speed = data.mach * 340.3
    np.testing.assert_allclose(data.circulation, speed * data.chord * data.cl / 2, rtol=1e-10)
    np.testing.assert_allclose(data.power, data.torque * 380 * np.pi / 30, rtol=1e-12)


def test_files_that_are_not_results_are_refused(saved, cli, tmp_path):
    (tmp_path / "text.nc").write_text("hello")
    (tmp_path / "cut.nc").write_bytes(saved.read_bytes()[:3000])
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    newer = jaxwake.load_result(saved).assign_attrs(format_version=99)
    newer.to_netcdf(tmp_path / "newer.nc", engine="h5netcdf")
    causes = {"none": "no such", "text": "not a readable", "cut": "not a readable"}
    for name, words in (causes | {"other": "not a jaxwake", "newer": "upgrade"}).items():
        result = cli("plot", tmp_path / f"{name}.nc")
        assert result.status == 2 and words in result.err


def test_a_failed_write_leaves_the_earlier_file(history, saved, monkeypatch):
    before = saved.read_bytes()

    def disk_full(path, content):
        path.write_text("half")
        raise OSError(28, "full")

    monkeypatch.setattr(Path, "write_bytes", disk_full)
    with pytest.raises(jaxwake.InputError, match="No space left"):
        history.save(saved)
    assert saved.read_bytes() == before and not list(saved.parent.glob(".*"))


@pytest.mark.parametrize("kind", ["wake", "disc", "span", "history"])
def test_figures(saved, cli, kind):
    assert cli("plot", saved, "--kind", kind).status == 0
    assert saved.with_name(f"run_{kind}.png").read_bytes().startswith(b"\x89PNG")


def test_velocity_from_the_file_is_that_of_the_run(history, saved, cli, tmp_path):
    points = np.array([[1.0, 2.0, -0.5], [-3.0, 0.5, 0.7]])
    (tmp_path / "points.csv").write_text("Z [mm];Y;X\r\n-500;2;1\r\n700;0,5;-3\r\n")
    mean = json.loads(cli("velocity", saved, tmp_path / "points.csv", "--json").out)
    np.testing.assert_allclose(mean["velocity"], history.mean_velocity(points), rtol=1e-10)
    now = json.loads(cli("velocity", saved, tmp_path / "points.csv", "--frame", 3, "--json").out)
    np.testing.assert_allclose(now["velocity"], history.velocity(points)[3], rtol=1e-10)


def test_velocity_on_a_plane(saved, cli, tmp_path):
    files = ("--out", tmp_path / "plane.csv", "--plot", tmp_path / "plane.png")
    assert cli("velocity", saved, "--plane", "y=1", "--count", 5, *files).status == 0
    table = pd.read_csv(tmp_path / "plane.csv")
    assert len(table) == 25 and (table["y [m]"] == 1).all() and table["x [m]"].max() == 7.5
    assert cli("velocity", saved, "--plane", "r=1").status == 2


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
def test_vtk_export(saved, cli, tmp_path, suffix):
    assert cli("export", saved, "--out", tmp_path / f"wake{suffix}").status == 0
    mesh, last = meshio.read(tmp_path / f"wake{suffix}"), jaxwake.load_result(saved).isel(frame=-1)
    wake = mesh.point_data["filament"] >= 0
    np.testing.assert_allclose(mesh.points[wake], last.wake_position.data.reshape(-1, 3))
    np.testing.assert_allclose(
        mesh.point_data["circulation"][wake], last.wake_circulation.data.ravel()
    )
    assert mesh.point_data["age_deg"].max() == pytest.approx(720)
    assert len(mesh.cells[0]) == 2 * (48 + 6)


@pytest.mark.parametrize(
    ("name", "rows", "column", "variable"),
    [
        ("wake", 2 * 49, "wake_position_z [m]", lambda d: d.wake_position.sel(axis="z")[:, -1]),
        ("sections", 24 * 2 * 6, "alpha [degree]", lambda d: d.alpha),
        ("history", 49, "flap_1 [degree]", lambda d: d.flap.sel(blade=1)),
    ],
)
def test_csv_export(saved, cli, tmp_path, name, rows, column, variable):
    assert cli("export", saved, "--out", tmp_path / "t.csv", "--table", name).status == 0
    table = pd.read_csv(tmp_path / "t.csv")
    assert len(table) == rows
    np.testing.assert_allclose(
        table[column], variable(jaxwake.load_result(saved)).data.ravel(), atol=1e-7
    )
