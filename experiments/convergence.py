"""Where `solve` converges from its default start.

python experiments/convergence.py MODEL STEP_DEG [BLADES ...]

The paper's rotor at its own solidity and controls, with the blades shared among 2 to 6.
Each cell gives the steps taken, or the residual that was left.
"""

import sys
import warnings
from pathlib import Path

import jaxwake

CLIMBS = {"climb": 0.05, "hover": 0.0, "descent": -0.025}
ADVANCE_RATIOS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4)


def cell(case, max_steps):
    solution = jaxwake.solve(case, tolerance=1e-8, max_steps=max_steps)
    return f"{int(solution.iterations)}" if solution.converged else f"**{solution.residual:.0e}**"


def main(model, step, *blade_counts):
    warnings.simplefilter("ignore", jaxwake.JaxwakeWarning)
    paper = jaxwake.load_case(Path(__file__).parents[1] / "examples" / "paper" / "hover.toml")
    print("| Blades |", " | ".join([*CLIMBS, *(f"μ = {ratio}" for ratio in ADVANCE_RATIOS)]), "|")
    for blades in map(int, blade_counts or range(2, 7)):
        wake = {"model": model, "step_deg": float(step)}
        case = paper.set({"rotor.blades": blades, "rotor.chord": 0.527 * 4 / blades, "wake": wake})
        print(f"| {blades} |", end="")
        for climb in CLIMBS.values():
            print(f" {cell(case.set({'flight.climb_ratio': climb}), 80)} |", end="", flush=True)
        case = case.set({"flight.shaft_tilt_deg": 5, "controls.cyclic_sin_deg": -5})
        for ratio in ADVANCE_RATIOS:
            print(f" {cell(case.set({'flight.advance_ratio': ratio}), 400)} |", end="", flush=True)
        print()


if __name__ == "__main__":
    main(*sys.argv[1:])
