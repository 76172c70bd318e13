"""Least-power twist of a hovering rotor at fixed thrust, checked on a finer grid.

python experiments/twist_optimisation.py [--chord] [--figure docs/figures/twist_optimisation.png]
"""

import argparse

import numpy as np

import jaxwake
from jaxwake.cli.output import print_table
from jaxwake.jobs.design import optimise_blade
from jaxwake.plot.figure import new_figure, save_figure

CASE = {
    "rotor": {"blades": 4, "radius": 8.18, "rpm": 258, "chord": 0.527, "twist_deg": -8}
    | {"airfoil": {"lift_slope": 5.73, "cd0": 0.008, "cd2": 0.4}},
    "controls": {"collective_deg": 9},
    "trim": {"ct": 0.007},
}
FINER = {"wake.step_deg": 5, "wake.stations": 32, "wake.filaments": 8}


def figure_of_merit(solution):
    return float(solution.ct**1.5 / np.sqrt(2) / solution.cq)


def compare(name, first, best):
    gain = 100 * float(1 - best.power / first.power)
    powers = float(first.power) / 1e3, float(best.power) / 1e3
    return name, first.states, *powers, gain, figure_of_merit(first), figure_of_merit(best)


def draw(optimum):
    figure = new_figure(9.6, 2.9)
    history, twist, inflow = figure.subplots(1, 3)
    history.plot(optimum.history.objective / 1e3, "k.-")
    history.set(xlabel="step", ylabel="power [kW]")
    history.locator_params(axis="x", integer=True)
    for name, solution, style in ("first", optimum.initial, "--"), ("best", optimum.solution, "-"):
        twist.plot(*solution.case["rotor.twist_deg"].T, style, marker="o", ms=3, label=name)
        radii = solution.system.rotors[0].blade.radii
        inflow.plot(radii, solution.sections()[0].inflow[0, 0], style)
    twist.set(xlabel="r/R", ylabel="twist [degree]")
    twist.legend(frameon=False)
    inflow.set(xlabel="r/R", ylabel="induced inflow ratio")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chord", action="store_true", help="vary the chord too")
    parser.add_argument("--figure", default="output/twist_optimisation.png")
    arguments = parser.parse_args()

    chord = (0.25, 0.8) if arguments.chord else None
    optimum = optimise_blade(jaxwake.load_case(CASE), twist_deg=(-15, 20), chord=chord)
    print(optimum)
    for key, table in optimum.values.items():
        print(key, table.round(3).tolist(), flush=True)
    save_figure(draw(optimum), arguments.figure)

    designs = optimum.initial, optimum.solution
    finer = [jaxwake.solve(solution.case.set(FINER), progress=True) for solution in designs]
    rows = [compare("default", *designs), compare("finer", *finer)]
    print_table(rows, ("grid", "states", "first, kW", "best, kW", "gain, %", "first FM", "best FM"))


if __name__ == "__main__":
    main()
