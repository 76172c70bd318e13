"""Core fits: the honesty of their errors, a measured wing vortex, and a rotor's measured inflow.

python experiments/core_fit.py [noise] [piv] [langley] [--figures docs/figures]

The last two read the folder that JAXWAKE_DATA names.
"""

import argparse
import os
import warnings
from pathlib import Path

import numpy as np

import jaxwake
from jaxwake.cli.output import print_table
from jaxwake.jobs.fit import fit_core
from jaxwake.jobs.wake_fit import fit_wake_core
from jaxwake.plot.figure import save_figure
from jaxwake.plot.fit import plot_core

# Circulation (m²/s) and radius (mm) of independent fits to the same plane, from its SOURCE.md.
REFERENCE = {"lamb_oseen": (0.515, 20.0), "vatistas1": (0.629, 17.7), "vatistas2": (0.522, 19.5)}

# Elliott, Althoff and Sailey, NASA TM-100541 (1988). The Lock number is assumed.
LANGLEY = {
    "rotor": {"blades": 4, "radius": 0.860552, "rpm": 2113, "chord": 0.06604, "twist_deg": -8}
    | {"root_cutout": 0.24, "hinge_offset": 0.06, "lock_number": 4},
    "flight": {"speed": 28.5, "shaft_tilt_deg": 3},
    "controls": {"collective_deg": 7, "cyclic_cos_deg": 1.5, "cyclic_sin_deg": -2},
    "trim": {"ct": 0.0064, "flap_cos_deg": 0, "flap_sin_deg": 0},
    "wake": {"step_deg": 15, "turns": 2, "stations": 10},
}


def noise(draws=1000):
    true = {"circulation": 0.8, "radius": 0.006, "centre_x": 0.011, "centre_y": -0.004}
    true |= {"drift_u": 1.5, "drift_v": -0.7, "exponent": 1.4}
    x, y = np.meshgrid(np.linspace(-0.04, 0.04, 21), np.linspace(-0.03, 0.03, 17))
    dx, dy, n = x - true["centre_x"], y - true["centre_y"], true["exponent"]
    spread = ((dx**2 + dy**2) ** n + true["radius"] ** (2 * n)) ** (1 / n)
    turning = true["circulation"] / (2 * np.pi * spread)
    exact = np.array([true["drift_u"] - dy * turning, true["drift_v"] + dx * turning])
    random, scores = np.random.default_rng(0), []
    for _ in range(draws):
        u, v = exact + random.normal(0, 1, exact.shape)
        fit = fit_core({"x": x, "y": y, "u": u, "v": v}, "vatistas", centre=(0.01, 0))
        scores.append([(fit.values[name] - true[name]) / fit.errors[name] for name in true])
    inside = [100 * np.mean(np.abs(scores) < k, axis=0) for k in (1, 2)]
    rows = zip(true, np.mean(scores, axis=0), np.std(scores, axis=0), *inside, strict=True)
    print_table(rows, ("miss / error", "mean", "spread", "within 1, %", "within 2, %"))


def piv(data, figures):
    path = data / "rotor/wing_vortex_piv/mean_plane.csv"
    with warnings.catch_warnings(action="once"):
        fits = {shape: fit_core(path, shape, within=0.05) for shape in (*REFERENCE, "vatistas")}
    rows = []
    for shape, fit in fits.items():
        found = np.array([-fit.circulation, 1e3 * fit.radius])
        off = 100 * (found / REFERENCE.get(shape, np.nan) - 1)
        rows.append((shape, *found, fit.values.get("exponent"), fit.rms, off.round(2)))
    print_table(rows, ("shape", "circulation", "radius, mm", "n", "rms", "off reference, %"))
    figure = plot_core(fits["lamb_oseen"].survey, {k: fit.values for k, fit in fits.items()})
    save_figure(figure, figures / "core_piv.png")


def langley(data, figures):
    path = data / "rotor/langley_inflow/inflow_mu015.csv"
    fit = fit_wake_core(jaxwake.load_case(LANGLEY), path, height=0.0767)
    print(fit)
    print_table((key, fit.summary()[key]) for key in ("initial_rms", "rms", "solves", "count"))
    save_figure(fit.plot(), figures / "core_langley.png")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=["noise", "piv", "langley"])
    parser.add_argument("--figures", type=Path, default="output")
    arguments = parser.parse_args()
    data = os.environ.get("JAXWAKE_DATA")
    for study in arguments.studies:
        if study == "noise":
            noise()
        elif study not in ("piv", "langley"):
            parser.error(f"{study}: choose from noise, piv and langley")
        elif data:
            {"piv": piv, "langley": langley}[study](Path(data), arguments.figures)
        else:
            print(f"{study}: skipped, since JAXWAKE_DATA is not set")


if __name__ == "__main__":
    main()
