"""The marching studies of Betoney, Celi and Leishman (2009); linear_poles.py has their poles.

python experiments/paper.py [pc2b] [modes] [ramp]
"""

import sys
import warnings
from functools import cache

import equinox as eqx
import numpy as np
from linear_orbits import FIGURES, ROOT

import jaxwake
from jaxwake.case.blueprint import prepare
from jaxwake.case.reduction import learn_shapes
from jaxwake.inflow.age import AgeGrid
from jaxwake.inflow.basis import Basis, analytic_shapes
from jaxwake.plot.figure import new_figure, save_figure

CASES = ("climb", "hover", "descent", "forward_015", "forward_030")
BASES = ("fourier", "fourier_2pi", "chebyshev", "eigenvectors", "pod")
COUNTS = (4, 6, 8, 12, 16, 20, 30, 40, 60)
GRID, RADIUS = AgeGrid(72, 216), 8.18
REVOLUTIONS, AVERAGED = 10, 4  # an unstable wake wanders, so loads are means over the last few


def case(name):
    return jaxwake.load_case(ROOT / "examples" / "paper" / f"{name}.toml")


@cache
def run(name, solver=None, **wake):
    changes = {f"wake.{key}": value for key, value in wake.items()}
    return jaxwake.simulate(case(name).set(changes), REVOLUTIONS, keep=AVERAGED, solver=solver)


def thrust(history):
    return np.nan if history.diverged else history.hubs[0].thrust[-72 * AVERAGED :].mean() / np.pi


def pc2b():
    figure = new_figure(12, 7)
    for name, (wake, inflow, lift) in zip(CASES, figure.subplots(3, 5).T, strict=True):
        runs = {"method of lines": run(name), "PC2B": run(name, "pc2b")}
        blades = [history.to_dataset().isel(rotor=0, blade=0) for history in runs.values()]
        for label, blade, style in zip(runs, blades, ("-", "--"), strict=True):
            x, _, z = blade.wake_position[-1, 0].data.T / RADIUS
            wake.plot(x, z, style, lw=1)
            inflow.plot(blade.r_over_R, blade.inflow.mean("frame"), style)
            lift.plot(blade.r_over_R, blade.normal_force.mean("frame") / 1e3, style, label=label)
        wake.set(title=name, xlabel="x/R")
        lift.set_xlabel("r/R")
        gaps = np.linalg.norm(blades[0].wake_position - blades[1].wake_position, axis=-1)[:, 0]
        first, last = (np.sqrt(np.mean(part**2)) / RADIUS for part in (gaps[:, :72], gaps[:, -72:]))
        loads = (
            abs((blades[1][key] - blades[0][key]).mean("frame")).max()
            / abs(blades[0][key].mean("frame")).max()
            for key in ("inflow", "normal_force")
        )
        lines, cells = map(thrust, runs.values())
        print(
            f"| {name} | {lines:.5f} | {100 * (cells / lines - 1):+.1f}% | {first:.3f} |",
            f"{last:.3f} |",
            " | ".join(f"{float(gap):.1%}" for gap in loads),
            "|",
        )
    for axes, label in zip(
        figure.axes[::5], ("z/R", "mean inflow", "mean lift, kN/m"), strict=True
    ):
        axes.set_ylabel(label)
    figure.axes[-1].legend(fontsize=8)
    figure.set_dpi(90)
    save_figure(figure, FIGURES / "paper_pc2b.png")


def projection_error(shapes, tips):
    """RMS distance, in R, from the markers of `tips` to their projection."""
    basis = Basis.of(GRID, shapes, 4)
    nearest = basis.release_shape[:, None] * tips[:1] + basis.shapes @ basis.projection @ tips[1:]
    return np.sqrt(3 * np.mean((nearest - tips[1:]) ** 2))


def modes():
    figure = new_figure(12, 3)
    for name, axes in zip(CASES, figure.subplots(1, 5, sharey=True), strict=True):
        positions = run(name).to_dataset().wake_position[0, -72:].data / RADIUS
        tips = np.moveaxis(positions, -2, 0).reshape(GRID.markers + 1, -1)
        learnt = learn_shapes(case(name).blueprint)
        for basis in BASES:
            shapes = (
                learnt(basis, count) if basis in BASES[3:] else analytic_shapes(basis, GRID, count)
                for count in COUNTS
            )
            errors = [projection_error(one, tips) for one in shapes]
            axes.loglog(COUNTS, errors, ".-", label=basis)
            print(name, basis, "projection error:", np.round(errors, 3))
        axes.set(title=name, xlabel="modes", ylim=(3e-4, 2))
        axes.set_xticks([4, 8, 20, 60], [4, 8, 20, 60])
        axes.minorticks_off()
        changes = [thrust(run(name, modes=m)) / thrust(run(name)) - 1 for m in (8, 20, 60)]
        print(f"| {name} |", " | ".join(f"{100 * change:+.1f}%" for change in changes), "|")
    figure.axes[0].set_ylabel("RMS error of the projection / R")
    figure.axes[0].legend(fontsize=7)
    figure.set_dpi(90)
    save_figure(figure, FIGURES / "paper_modes.png")
    for basis in BASES:
        change = thrust(run(CASES[-1], basis=basis, modes=20)) / thrust(run(CASES[-1])) - 1
        print(f"20 modes of {basis} at μ = 0.3: CT {100 * change:+.2f}%")


def after_ramp(solver=None, **wake):
    """From untwisted blades without lift, above a helix without strength.

    The model gives the whole vortex the blade's present circulation at once. In the flat wake of
    zero thrust, that would put twelve strong rings on the tips.
    """
    rotor = case("hover").set({"rotor.twist_deg": 0} | {f"wake.{k}": v for k, v in wake.items()})
    idle = jaxwake.simulate(rotor.set({"controls.collective_deg": 0}), 1, solver=solver)
    _, loaded = prepare(rotor.set({"controls.collective_deg": 12}).blueprint)
    helix = np.broadcast_to(loaded.get("position"), idle.frames.rotors[0].inflow.position.shape)
    start = eqx.tree_at(lambda run: run.frames.rotors[0].inflow.position, idle, helix)
    begins = 60 / rotor["rotor.rpm"]
    ramped = rotor.set({"controls.collective_deg": [[begins, 0], [begins + 12 / 200, 12]]})
    return jaxwake.simulate(ramped, 4, start=start, solver=solver)


def ramp():
    runs = {"method of lines": after_ramp(), "PC2B": after_ramp("pc2b")}
    for count, basis in (60, "fourier"), (8, "fourier"), (4, "fourier_2pi"):
        runs[f"{count} modes"] = after_ramp(modes=count, basis=basis)
    figure = new_figure(6.4, 3.4)
    axes, exact = figure.subplots(), runs["method of lines"].hubs[0].thrust / np.pi
    for label, history in runs.items():
        ct = history.hubs[0].thrust / np.pi
        axes.plot(history.times / (2 * np.pi) - 1, ct, lw=1, label=label)
        gap = np.sqrt(np.mean((ct - exact[: len(ct)]) ** 2)) / exact.max()
        print(f"{label}: peak CT {ct.max():.5f}; RMS gap {gap:.1%} of the peak", history.diagnosis)
    axes.set(xlabel="revolutions", ylabel="CT")
    axes.legend(fontsize=8)
    save_figure(figure, FIGURES / "paper_ramp.png")


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxwake.JaxwakeWarning)
    for study in (pc2b, modes, ramp):
        if study.__name__ in (sys.argv[1:] or [study.__name__]):
            study()
