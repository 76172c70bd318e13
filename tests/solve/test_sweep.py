import json
import os
import subprocess
import sys
import threading
import time
from unittest.mock import Mock

import numpy as np
import pytest
import xarray as xr

import jaxwake
from jaxwake import InputError, JaxwakeWarning
from jaxwake.analysis.periodic import steady
from jaxwake.jobs import sweep_chains
from jaxwake.jobs.sweep_plan import Plan

pytestmark = pytest.mark.slow

GRID = {"flight.climb_ratio": [0.0, 0.03], "controls.collective_deg": [6.0, 7.0, 8.0]}


@pytest.fixture(scope="module")
def hover(small_case):
    return small_case("full")


@pytest.fixture(scope="module")
def grid(hover):
    return jaxwake.sweep(hover, GRID, progress=False)


def test_a_grid_holds_what_single_solves_give_for_fewer_sums(hover, grid, monkeypatch):
    sums = Mock(wraps=steady.evaluated)
    monkeypatch.setattr(steady, "evaluated", sums)
    jaxwake.sweep(hover, GRID, progress=False)
    in_chains, sums.call_count = sums.call_count, 0
    for changes in Plan.of(GRID).changes:
        alone, found = jaxwake.solve(hover.set(changes)), grid.sel(changes)
        assert float(found.ct) == pytest.approx(alone.ct, rel=1e-7)
        np.testing.assert_allclose(found.flap_deg, alone.flap_deg, atol=1e-6)
    assert in_chains < sums.call_count and grid.converged.all()
    assert grid.thrust.dims == tuple(GRID) and grid.thrust.units == "N"


def test_each_case_follows_a_neighbour():
    plan = Plan.of({"a": [1, 2], "b": [1, 2, 3], "c": [1, 2, 3]})
    places = np.array(np.unravel_index(plan.path(), (2, 3, 3)))
    assert sorted(plan.path()) == list(range(18))
    assert (np.abs(np.diff(places)).sum(axis=0) == 1).all()


def test_a_failed_case_is_recorded_and_the_rest_go_on(hover):
    cases = [{"rotor.chord": -1}, {"rotor.chord": 0.4, "flight.density": 1.0}]
    with pytest.warns(JaxwakeWarning, match="1 of 2 cases failed"):
        found = jaxwake.sweep(hover, cases, progress=False)
    assert list(found.status) == ["failed", "done"] and "above 0" in found.message[0].item()
    assert np.isnan(found.ct[0]) and found.ct[1] > 0
    with pytest.warns(JaxwakeWarning, match="1 of 1"):
        assert "no solution" in jaxwake.sweep(hover, cases[1:], max_steps=1).message.item()


def test_an_interrupted_sweep_resumes(hover, grid, cli, tmp_path, monkeypatch):
    (tmp_path / "case.toml").write_text(hover.to_toml())
    command = "sweep", tmp_path / "case.toml", "--out", tmp_path / "sweep.nc", "--json"
    command += "--vary", "flight.climb_ratio=0.0,0.03", "--vary", "controls.collective_deg=6:8:1"
    calls = []

    def interrupted(case, **options):
        calls.append(case)
        if len(calls) == 5:
            raise KeyboardInterrupt
        return jaxwake.solve(case, **options)

    monkeypatch.setattr(sweep_chains, "solve", interrupted)
    assert cli(*command).status == 130
    assert (jaxwake.load_result(tmp_path / "sweep.nc").status == "pending").sum() == 2
    done = cli(*command, "--resume")
    assert done.status == 0 and len(calls) == 7
    np.testing.assert_allclose(
        [c["ct"] for c in json.loads(done.out)["cases"]], grid.ct.data.ravel()
    )
    xr.testing.assert_allclose(jaxwake.load_result(tmp_path / "sweep.nc").power, grid.power)
    assert "another sweep" in cli(*command, "--resume", "--set", "rotor.rpm=300").err
    assert "not a jaxwake result" in cli("plot", tmp_path / "sweep.nc").err


def test_a_list_of_cases_from_a_file_is_marched(small_case, cli, tmp_path):
    case = small_case(flight__advance_ratio=0.3)
    (tmp_path / "case.toml").write_text(case.to_toml())
    (tmp_path / "list.toml").write_text("[[cases]]\n[[cases]]\ncontrols.collective_deg = 9\n")
    done = cli("sweep", tmp_path / "case.toml", "--cases", tmp_path / "list.toml", "--revs", 1)
    assert done.status == 0 and f"{jaxwake.simulate(case, 1).ct:.5g}" in done.out


@pytest.mark.parametrize(
    ("cases", "words"),
    [
        ({"controls.colective_deg": [1, 2]}, "did you mean collective_deg"),
        ({"rotor.rpm": 300}, "give a list of values"),
        ([], "give keys with their values"),
        ({"rotor.rpm": range(2000), "rotor.chord": range(2000)}, "4,000,000 cases"),
    ],
)
def test_bad_sweeps_are_refused(hover, cases, words):
    with pytest.raises(InputError, match=words):
        jaxwake.sweep(hover, cases)


def test_a_cluster_gives_the_same_though_a_worker_is_killed(hover, grid):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **local) as cluster:
        address, scheduler = cluster.scheduler_address, cluster.scheduler
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--nthreads=1", "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
        workers = [subprocess.Popen([*command, f"--name={n}"], env=os.environ) for n in "ab"]
        lost = []

        def kill_a_busy_worker():
            for _ in range(3000):
                busy = [
                    w for w in list(scheduler.workers.values()) if w.name == "a" and w.processing
                ]
                if busy:
                    lost.extend(busy[0].processing)
                    return workers[0].kill()
                time.sleep(0.1)
            return None

        try:
            cluster.get_client().wait_for_workers(2, timeout=120)
            threading.Thread(target=kill_a_busy_worker, daemon=True).start()
            found = jaxwake.sweep(hover, GRID, scheduler=address, progress=False)
            assert lost and workers[0].poll() is not None
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    xr.testing.assert_allclose(found.ct, grid.ct, rtol=1e-7)
