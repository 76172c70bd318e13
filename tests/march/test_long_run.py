import json

import pytest
import xarray as xr

import jaxwake
from jaxwake.jobs.long_run import LongRun


@pytest.fixture
def run(small_case, cli, tmp_path):
    (tmp_path / "case.toml").write_text(small_case(flight__advance_ratio=0.3).to_toml())

    def run(name, *options):
        return cli(
            "run", tmp_path / "case.toml", "--json", "--keep", 2, "--out", tmp_path / name, *options
        )

    return run


def stop_after(monkeypatch, revolutions, fault):
    record = LongRun.record

    def record_then_stop(self, history):
        record(self, history)
        if len(history.rms_changes) == revolutions:
            monkeypatch.undo()
            raise fault

    monkeypatch.setattr(LongRun, "record", record_then_stop)


@pytest.mark.parametrize("fault", [KeyboardInterrupt, MemoryError])
def test_a_broken_run_resumes_to_the_same_result(run, monkeypatch, tmp_path, fault):
    whole = run("whole.nc", "--revs", 4)
    stop_after(monkeypatch, 3, fault)
    if fault is KeyboardInterrupt:
        stopped = run("broken.nc", "--revs", 4)
        assert stopped.status == 130 and "--resume" in stopped.err
    else:  # stands for a kill: only the checkpoint is left
        with pytest.raises(fault):
            run("broken.nc", "--revs", 4, "--checkpoint", 0)
    resumed = run("broken.nc", "--revs", 4, "--resume")
    assert "revolution 1/1" in resumed.err and json.loads(resumed.out) == json.loads(whole.out)
    xr.testing.assert_identical(
        *(jaxwake.load_result(tmp_path / f"{n}.nc") for n in ("broken", "whole"))
    )
    assert json.loads(run("broken.nc", "--revs", 4, "--resume").out) == json.loads(whole.out)


def test_another_case_is_not_resumed(run, tmp_path):
    run("run.nc", "--revs", 1)
    before = (tmp_path / "run.nc").read_bytes()
    result = run("run.nc", "--revs", 2, "--resume", "--set", "rotor.rpm=300")
    assert result.status == 2 and "another case" in result.err
    assert (tmp_path / "run.nc").read_bytes() == before
