"""The paper's pole maps, and how far the poles of the mean A lie from the Floquet exponents.

python experiments/linear_poles.py [CASE ...]
"""

import sys

import numpy as np
from linear_orbits import FIGURES, orbit

import jaxwake
from jaxwake.plot.figure import new_figure, save_figure

CASES = ("climb", "hover", "descent", "forward_015", "forward_030")
# With a constant core no orbit is found at μ = 0.15.
CHANGES = {"forward_015": {"wake.core_growth": 0.002}}


def distances(exponents, poles):
    """To the nearest pole, allowing for the whole numbers by which a frequency is in doubt."""
    gap = exponents[:, None] - poles
    return np.abs(gap - 1j * np.round(gap.imag)).min(axis=1)


def study(name, solution):
    model = jaxwake.linearize(solution)
    frames = ["multiblade"] if model.steady else ["multiblade", "hub"]
    poles = {frame: model.poles(frame) for frame in frames}
    exponents = None if model.steady else model.floquet()
    for frame, values in poles.items():
        line = f"{name}, {frame}: first pole {values[0]:.3f}, {np.sum(values.real > 0)} unstable"
        if exponents is not None:
            gaps = distances(exponents, values)
            line += f"; exponents to poles: median {np.median(gaps):.3f}, most {gaps.max():.3f}"
        print(line)
    if exponents is not None:
        print(f"{name}: Floquet exponents {np.round(exponents, 3)}")
    grid = solution.system.rotors[0].inflow.grid
    return poles[frames[-1]], exponents, np.linalg.eigvals(-grid.matrix().toarray()[:, 1:])


def draw(results):
    figure = new_figure(max(2.4 * len(results), 6), 5.2)
    panels = figure.subplots(2, len(results), squeeze=False, sharey="row")
    for column, (name, (poles, exponents, convection)) in zip(
        panels.T, results.items(), strict=True
    ):
        for axes in column:
            axes.plot(poles.real, poles.imag, ".", markersize=2, label="mean A")
            axes.plot(convection.real, convection.imag, "C1.", markersize=2, label="−D")
            if exponents is not None:
                axes.plot(exponents.real, exponents.imag, "ko", fillstyle="none", label="Floquet")
            axes.axvline(0, color="0.5", linewidth=0.8)
        column[0].set_title(name)
        column[1].set(xlim=(-1, 1), ylim=(-8, 8), xlabel="real part / Ω")
    for axes in panels[:, 0]:
        axes.set_ylabel("imaginary part / Ω")
    panels[1, -1].legend(loc="upper right", fontsize=7)
    save_figure(figure, FIGURES / "linear_poles.png")


if __name__ == "__main__":
    found = {}
    for case in sys.argv[1:] or CASES:
        try:
            found[case] = study(case, orbit(case, CHANGES.get(case)))
        except SystemExit as failure:
            print(failure)
    draw(found)
