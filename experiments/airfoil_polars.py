"""Steady polars: against measurement, their share of converged points, and beside XFOIL.

XFOIL's columns need `xfoil` and `xvfb-run` (Debian: xfoil, xvfb, xauth, xfonts-base), since
Debian's build fails with its graphics off. Times are processor times; run it on an idle machine.
"""

import resource
import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from airfoil_data import FIGURES, coordinates, table

from jaxwake.airfoil.solver import naca, steady_flow
from jaxwake.plot.figure import new_figure, save_figure

TO_STALL, USUAL = np.arange(0, 20.1, 0.5), np.arange(-5, 15.1, 0.5)
# Maximum lift at Re 3e6 and 6e6: NACA Report 824, as digitised by G. P. D. Siemens (1994).
REPORT_824 = {
    "0009": (1.25, 1.34),
    "2412": (1.59, 1.69),
    "2424": (1.19, 1.28),
    "4412": (1.53, 1.64),
    "4418": (1.42, 1.50),
    "23012": (1.61, 1.76),
}
VARIED = (
    "0006 0008 0010 0015 0021 0030 1408 1412 2408 2415 2421 2612 4309 4415 4424 6409 6512 6618 "
    "21012 23015 23021 23112 25015 43012"
)
REYNOLDS = 3e5, 1e6, 3e6, 9e6, 5e5


def ours(shape, angles, reynolds, mach=0.0, trip=1.0):
    """Rows cl, cd with NaN where not converged, and the time taken."""
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        flow = steady_flow(shape, np.radians(angles), reynolds, mach=mach, trip=trip)
    return np.array([flow.cl, flow.cd]), time.process_time() - start


def xfoil(shape, angles, reynolds, mach=0.0, trip=1.0):
    """The same from XFOIL, swept up and then down from zero, with 100 iterations a point."""
    loads = np.full((2, len(angles)), np.nan)
    if not (shutil.which("xfoil") and shutil.which("xvfb-run")):
        return loads, np.nan
    lines = ["load shape.dat", "pane", "oper", f"visc {reynolds}", f"mach {mach}", "iter 100"]
    lines += ["vpar", f"xtr {trip} {trip}", "", "pacc", "polar.txt", "", f"aseq 0 {angles[-1]} 0.5"]
    lines += ["init", f"aseq -0.5 {angles[0]} -0.5"] if angles[0] < 0 else []
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder) / "shape.dat", shape, header="section", comments="")
        timed = "TIMEFORMAT='%U %S'; time timeout 60 xfoil 2>&1"
        run = subprocess.run(
            ["xvfb-run", "-a", "bash", "-c", f"({timed}) 2>time.txt"],
            input="\n".join([*lines, "", "quit", ""]).encode(),
            cwd=folder,
            stdout=subprocess.DEVNULL,
        )
        seconds = np.loadtxt(Path(folder) / "time.txt").sum() if run.returncode == 0 else np.nan
        for line in (Path(folder) / "polar.txt").read_text().splitlines()[12:]:
            alpha, *values = map(float, line.split()[:3])
            loads[:, np.isclose(angles, alpha)] = np.array(values)[:, None]
    return loads, seconds


def peak(lift, measured):
    if np.isnan(lift).all():
        return "-"
    i = np.nanargmax(lift)
    converged = f"{np.isfinite(lift).sum()}/{len(lift)}"
    return f"{lift[i]:.2f} at {TO_STALL[i]:4.1f}° ({lift[i] / measured - 1:+.1%}), {converged}"


def against_measurement():
    figure = new_figure(10, 3.4)
    panels = iter(figure.subplots(1, 3))
    print("section | measured cl,max | jaxwake, converged | XFOIL, converged")
    for name, file, conditions, drawn in (
        ("63-018, Re 3e6", "naca63-018_static/cl_re3e6.csv", (3e6,), False),
        ("63-018, Re 6e6", "naca63-018_static/cl_re6e6.csv", (6e6,), True),
        ("63-018, Re 9e6", "naca63-018_static/cl_re9e6.csv", (9e6,), False),
        (
            "0012, Re 6e6, tripped",
            "naca0012_static/ladson_re6e6_80grit.csv",
            (6e6, 0.15, 0.05),
            True,
        ),
        ("0012, Re 6e6", "naca0012_static/abbott_cl_re6e6.csv", (6e6,), False),
        ("0012, Re 1.5e6", "glasgow_naca0012/static_re1.5e6.csv", (1.5e6, 0.12), False),
        ("S809, Re 1e6", "osu_s809/static_re1e6.csv", (1e6,), True),
    ):
        rows, shape = table(file), coordinates(file.split("/")[0])
        rows = rows[(rows["alpha_deg"] > -1) & (rows["alpha_deg"] < 21)]
        top = rows[rows["cl"].argmax()]
        results = [solver(shape, TO_STALL, *conditions)[0] for solver in (ours, xfoil)]
        measured = f"{top['cl']:.2f} at {top['alpha_deg']:.1f}°"
        print(name, measured, *(peak(cl, top["cl"]) for cl, _ in results), sep=" | ")
        if drawn:
            axes = next(panels)
            axes.plot(rows["alpha_deg"], rows["cl"], "k.", label="measured")
            for (cl, cd), label in zip(results, ("jaxwake", "XFOIL"), strict=True):
                axes.plot(TO_STALL, cl, label=label)
                at = [0, 8, 16, 20]
                print(f"    {label} at 0, 4, 8, 10°: cl {cl[at].round(3)}, cd {cd[at].round(4)}")
            axes.set(title=name, xlabel="α [deg]", ylabel="$c_l$")
    axes.legend()
    save_figure(figure, FIGURES / "airfoil_polars.png")
    for name, maxima in REPORT_824.items():
        for reynolds, measured in zip((3e6, 6e6), maxima, strict=True):
            lifts = [solver(naca(name), TO_STALL, reynolds)[0][0] for solver in (ours, xfoil)]
            cells = (peak(cl, measured) for cl in lifts)
            print(f"{name}, Re {reynolds:.0e}", measured, *cells, sep=" | ")


def convergence():
    ours("0012", USUAL, 1e6)  # compiles
    results = []
    for i, name in enumerate(VARIED.split()):
        reynolds = REYNOLDS[i % len(REYNOLDS)]
        results.append([solver(naca(name), USUAL, reynolds) for solver in (ours, xfoil)])
        cells = (f"{np.isfinite(cl).sum()}/{len(cl)} in {t:.1f} s" for (cl, _), t in results[-1])
        print(f"{name}, Re {reynolds:.0e}", *cells, sep=" | ")
    loads, seconds = (np.array([[run[i] for run in pair] for pair in results]) for i in (0, 1))
    print("converged share, jaxwake and XFOIL:", np.isfinite(loads[:, :, 0]).mean(axis=(0, 2)))
    print("median time per polar [s]:", np.nanmedian(seconds, axis=0))
    print(f"median ratio of times: {np.nanmedian(seconds[:, 0] / seconds[:, 1]):.2f}")
    (cl, cd), (their_cl, their_cd) = loads[..., np.abs(USUAL) <= 5].transpose(1, 2, 0, 3)
    print(f"within ±5°, median difference in cl: {np.nanmedian(abs(cl - their_cl)):.4f}")
    print(f"within ±5°, median difference in cd: {np.nanmedian(abs(cd / their_cd - 1)):.1%}")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")


if __name__ == "__main__":
    convergence()
    against_measurement()
