"""RMS error in lift over measured pitching loops: static table, four-state model, and the solver.

The solver, which starts from the coordinates alone, takes some minutes; --no-solver leaves
it out.
"""

import sys
import warnings

import numpy as np
from airfoil_data import FIGURES, LOOP_SOURCES, coordinates, measured_loops, static_polar

from jaxwake.airfoil.dynamic_stall import DynamicStall
from jaxwake.airfoil.solver import pitching_flow
from jaxwake.airfoil.stall_fit import fit_dynamic_stall, stall_loop
from jaxwake.plot.figure import new_figure, save_figure

PHASE = np.linspace(0, 2 * np.pi, 64, endpoint=False)
MODELS = "static table", "four-state", "lags fitted", "damping fitted too", "solver"
DRAWN = {"osu_s809": (3, 6), "glasgow_naca0012": (2, 6), "nasa_naca0012_dynamic": (3, 6)}


def predictions(source, loop, polar, fitted):
    motion = loop.mean, loop.amplitude, loop.reduced_frequency
    lifts = [polar.coefficients(loop.mean + loop.amplitude * np.sin(PHASE))[0]]
    lifts += [stall_loop(model, polar, *motion, PHASE)[0] for model in (DynamicStall(), *fitted)]
    if "--no-solver" not in sys.argv:
        with warnings.catch_warnings(action="ignore"):  # the Ames loops turn locally supersonic
            flow = pitching_flow(
                coordinates(source), *motion, loop.reynolds, mach=loop.mach, steps=len(PHASE)
            )
        lifts.append(flow.cl)
    return np.array(lifts)


def draw(axes, case, lifts):
    loop = case.loop
    alpha = np.degrees(loop.mean + loop.amplitude * np.sin(np.append(PHASE, 0)))
    measured = np.degrees(loop.mean + loop.amplitude * np.sin(loop.phase))
    axes.plot(measured, loop.cl, "k.", markersize=3, label="measured")
    for name, lift, style in zip(MODELS, lifts, ("C7:", "C2--", None, "C0-", "C3-"), strict=False):
        if style:
            axes.plot(alpha, np.append(lift, lift[0]), style, linewidth=1.2, label=name)
    axes.set_title(case.label, fontsize="medium")


def main():
    figure = new_figure(10, 5.5)
    panels = figure.subplots(2, 3)
    errors, deep = [], []
    print(f"{'':50}", *MODELS, "unconverged steps", sep=" | ")
    for column, source in enumerate(LOOP_SOURCES):
        cases, polar = measured_loops(source), static_polar(source)
        loops = [case.loop for case in cases]
        fitted = [fit_dynamic_stall(polar, loops, damping=damping) for damping in (False, True)]
        for fit in fitted:
            constants = fit.pressure_lag, fit.separation_lag, fit.stall_damping
            print("Tp, Tf, Td:", np.round(constants, 2))
        for number, case in enumerate(cases):
            lifts = predictions(source, case.loop, polar, fitted)
            at_samples = [np.interp(case.loop.phase, PHASE, cl, period=2 * np.pi) for cl in lifts]
            errors.append(np.sqrt(np.mean((np.array(at_samples) - case.loop.cl) ** 2, axis=1)))
            deep.append(case.regime == "deep stall")
            cells = [f"{error:.3f}" for error in errors[-1]]
            print(f"{case.label:38}{case.regime:12}", *cells, np.isnan(lifts).sum(), sep=" | ")
            if number in DRAWN[source]:
                draw(panels[DRAWN[source].index(number), column], case, lifts)

    errors, deep = np.array(errors), np.array(deep)
    for name, chosen in ("up to light stall", ~deep), ("deep stall", deep), ("all", deep | ~deep):
        # A loop with an unconverged step has no error, and is left out of that model's figures.
        pooled, worst = np.sqrt(np.nanmean(errors[chosen] ** 2, 0)), np.nanmax(errors[chosen], 0)
        cells = [f"{a:.3f} (worst {b:.3f})" for a, b in zip(pooled, worst, strict=True)]
        lost = np.isnan(errors[chosen]).any(axis=1).sum()
        print(f"{name}, {chosen.sum()} loops", *cells, f"{lost} unconverged", sep=" | ")
    if "--no-solver" not in sys.argv:
        figure.legend(
            *panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=5
        )
        figure.supxlabel("α [deg]")
        figure.supylabel("$c_l$")
        save_figure(figure, FIGURES / "airfoil_loops.png")


if __name__ == "__main__":
    main()
