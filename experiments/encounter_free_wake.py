"""Encounters with free wakes: the rotor's retrim against the closed form, a flight in time, and the
turbine's free wake against the helix.

    python experiments/encounter_free_wake.py [FOLDER [retrim] [flight] [turbine]]
"""

import sys
from pathlib import Path

import numpy as np

import jaxwake
from jaxwake.encounter.plot import plot_crossing
from jaxwake.encounter.rotors import crossing_series
from jaxwake.plot.figure import new_figure, save_figure

EXAMPLES = Path(__file__).parents[1] / "examples"
PITCH = ("collective_deg", "cyclic_cos_deg", "cyclic_sin_deg")


def retrim(folder):
    """Chord and mass shrink together, so the blades keep their lift coefficient."""
    bo105 = jaxwake.load_encounter(EXAMPLES / "encounter_crossing.toml")
    closed = bo105.set({"aircraft.model": "closed_form", "aircraft.tip": 1})
    exact, curve = closed.along_path(), closed.set({"path.points": 161}).along_path()
    figure = new_figure(9, 3.2)
    panels = dict(zip((*PITCH[::2], "rcr"), figure.subplots(1, 3), strict=True))
    radius = bo105["aircraft.radius"]
    for name, axes in panels.items():
        axes.plot(curve.position / radius, curve.outputs[name], "k", label="closed form")
        axes.set(xlabel="$y_0$", ylabel=name.replace("_deg", " (deg)").replace("_", " "))
        axes.grid(alpha=0.3)

    print(f"RCR at y0 = {exact.position / radius}; RMS departure of Δθ0 and Δθs")
    print(f"{'closed form':16} {exact.rcr}", flush=True)
    wanted = np.array([exact.outputs[name] for name in PITCH[::2]])
    for divisor in (1, 4, 16):
        lighter = {key: bo105[key] / divisor for key in ("aircraft.chord", "aircraft.mass")}
        path = bo105.set(lighter).along_path(progress=True)
        found = np.array([path.outputs[name] for name in PITCH[::2]])
        departure = np.linalg.norm(found - wanted) / np.linalg.norm(wanted)
        label = "Bo105" if divisor == 1 else f"1/{divisor} of its load"
        print(f"{label:16} {path.rcr} {departure:.1%}; Δθc {path.cyclic_cos_deg}", flush=True)
        for name, axes in panels.items():
            axes.plot(
                path.position / radius, path.outputs[name], "o", fillstyle="none", label=label
            )
    panels[PITCH[0]].legend(fontsize=8)
    figure.set_dpi(100)
    save_figure(figure, folder / "encounter_retrim.png")


def flight(folder):
    bo105 = jaxwake.load_encounter(EXAMPLES / "encounter_crossing.toml")
    series = crossing_series(bo105.set({"path.heading_deg": 120}).fly(progress=True))
    for name, values in series.items():
        print(f"{name:14} {values.min():10.4g} to {values.max():.4g}", flush=True)
    figure = plot_crossing(series)
    figure.set_dpi(80)
    save_figure(figure, folder / "encounter_crossing.png")


def turbine(folder):
    free = jaxwake.load_encounter(EXAMPLES / "encounter_free_wake.toml")
    helix = jaxwake.load_encounter(EXAMPLES / "encounter_sailplane.toml")
    stored = free["turbine"]["case"]
    radius = np.interp(free["path.distance"], stored.tip_x, stored.tip_radius)
    print(
        f"free wake: radius {radius:.1f} m, spacing {stored.spacing:.1f} m, to {stored.reach:.0f} m"
    )
    for name, case in (("free wake", free), ("helix", helix)):
        path = case.along_path()
        print(f"{name:10} sailplane RCR on a core {path.rcr[80]:.3f}, peak {path.peak_rcr:.3f}")


def main(folder="output", *parts):
    np.set_printoptions(precision=4, suppress=True)
    for part in (retrim, flight, turbine):
        if not parts or part.__name__ in parts:
            part(Path(folder))


if __name__ == "__main__":
    main(*sys.argv[1:])
