"""A run that keeps its result file up to date, so that it can be killed and resumed."""

import json
import time
import tomllib
from pathlib import Path

import xarray as xr

from jaxwake.case.case import Case
from jaxwake.case.file import checked_settings, settings_as_toml
from jaxwake.errors import InputError, warn
from jaxwake.io.results import RESULT, load_dataset, write_result
from jaxwake.results.history import History
from jaxwake.results.stored import continued


def is_same_case(dataset: xr.Dataset, case: Case) -> bool:
    """The stored case is read again, so that keys added since it was written get their defaults."""
    stored, given = (
        tomllib.loads(settings_as_toml(checked_settings(tomllib.loads(text))))
        for text in (dataset.attrs["case"], case.to_toml())
    )
    return stored == given and json.loads(dataset.attrs["case_files"]) == dict(case.source.files)


class LongRun:
    """Pass `stored` as the start of `simulate`, and `record` as its `on_revolution`."""

    def __init__(self, case: Case, path: Path, keep: int, interval: float, resume: bool) -> None:
        self.path, self.keep, self.interval = path, keep, interval
        self.latest: History | None = None
        self.stored: xr.Dataset | None = None
        self.stored_revolutions = 0
        self.saved_at = time.monotonic()
        if resume and path.exists():
            self.stored = load_dataset(path, RESULT)
            summary = json.loads(self.stored.attrs["summary"])
            if summary.get("diverged", True):
                raise InputError(
                    f"{path}: holds a solution or a diverged run, which cannot be resumed."
                )
            if not is_same_case(self.stored, case):
                raise InputError(
                    f"{path}: is a run of another case; resume it with the same keys and files."
                )
            self.stored_revolutions = round(summary["revolutions"])
        elif resume:
            warn(f"{path} does not exist yet; starting from the beginning.")

    def dataset(self) -> xr.Dataset:
        """The whole run so far."""
        if self.latest is None:
            assert self.stored is not None
            return self.stored
        new = self.latest.to_dataset()
        return new if self.stored is None else continued(self.stored, new, self.keep)

    def record(self, history: History) -> None:
        self.latest = history
        if time.monotonic() - self.saved_at >= self.interval:
            write_result(self.dataset(), self.path)
            self.saved_at = time.monotonic()

    def save_interrupted(self) -> str:
        """Write what there is, and say what was done."""
        if self.latest is None:
            return "no new revolution had finished."
        write_result(self.dataset(), self.path)
        return f"wrote {self.path}; go on with --resume."
