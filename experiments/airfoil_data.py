"""The measurements that the airfoil experiments share, from the folder JAXWAKE_DATA."""

import csv
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from jaxwake import read_coordinates
from jaxwake.airfoil import Sweep, TablePolar
from jaxwake.airfoil.stall_fit import Loop

FIGURES = Path(__file__).parent.parent / "docs" / "figures"
LOOP_SOURCES = {
    "osu_s809": "S809",
    "glasgow_naca0012": "0012, Glasgow",
    "nasa_naca0012_dynamic": "0012, Ames",
}


def folder() -> Path:
    data = Path(os.environ.get("JAXWAKE_DATA", "")) / "airfoil"
    if not data.is_dir():
        print("skipped: JAXWAKE_DATA does not name the folder of reference data")
        raise SystemExit(0)
    return data


def table(name: str) -> np.ndarray:
    return np.genfromtxt(folder() / name, delimiter=",", names=True, dtype=None, encoding="utf-8")


def coordinates(source: str) -> np.ndarray:
    return read_coordinates(folder() / source / "coordinates.csv")


@dataclass(frozen=True)
class Measured:
    source: str
    regime: str
    loop: Loop

    @property
    def label(self) -> str:
        mean, amplitude = np.degrees([self.loop.mean, self.loop.amplitude])
        motion = f"{mean:.0f}° ± {amplitude:.0f}°, k = {self.loop.reduced_frequency:.3f}"
        return f"{LOOP_SOURCES[self.source]}: {motion}"


def measured_loops(source: str) -> list[Measured]:
    with (folder() / source / "cases.csv").open() as file:
        return [Measured(source, row["regime"], _loop(source, row)) for row in csv.DictReader(file)]


def _loop(source: str, case: dict[str, str]) -> Loop:
    rows = table(f"{source}/{case.get('phase_file', case['file'])}")
    if "phase_file" in case:
        rows = rows[rows["quantity"] == "cl"]
        phase, cl = rows["phase_deg"], rows["value"]
    elif "fit_frequency_hz" in case:
        phase, cl = 360 * float(case["fit_frequency_hz"]) * rows["time_s"], rows["cl"]
    else:
        phase, cl = rows["phase_deg"], rows["cl"]
    return Loop(
        mean=np.radians(float(case["mean_deg"])),
        amplitude=np.radians(float(case["amplitude_deg"])),
        reduced_frequency=float(case["reduced_frequency"]),
        phase=np.radians(phase + float(case.get("fit_phase_deg", 0))) % (2 * np.pi),
        cl=cl,
        mach=float(case["mach"]),
        reynolds=float(case["reynolds"]),
    )


def static_polar(source: str) -> TablePolar:
    """The same model's static lift, for rising angle. Its drag plays no part here."""
    if source == "nasa_naca0012_dynamic":
        low, high = (_rising(f"{source}/quasi_static_frame{n}.csv") for n in (12102, 12020))
        alpha, cl = np.hstack([low, high[:, high[0] > low[0].max()]])
    else:
        rows = table(f"{source}/{next((folder() / source).glob('static_*')).name}")
        if "sweep" in rows.dtype.names:
            rows = rows[rows["sweep"] == "up"]
        alpha, cl = rows["alpha_deg"], rows["cl"]
    angles, group = np.unique(alpha, return_inverse=True)
    lift = np.bincount(group, cl) / np.bincount(group)
    return TablePolar(Sweep(angles, lift, np.full(angles.shape, 0.01)))


def _rising(name: str) -> np.ndarray:
    rows = table(name)
    rows = rows[rows["quantity"] == "cl"]
    alpha = rows["alpha_deg"]
    upstroke = alpha >= np.maximum.accumulate(alpha)
    return np.array([alpha[upstroke], rows["value"][upstroke]])
