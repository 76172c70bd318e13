"""Where `solve` converges from its default start.

python experiments/convergence.py tip_vortex|full [BLADES ...]   a table of nine conditions
python experiments/convergence.py random [COUNT [FIRST_SEED]]    seeded random rotors
python experiments/convergence.py tolerance                      what a looser one saves and costs

All are trimmed to a thrust and to zero flapping. Each cell gives the steps taken, or the residual
that was left. Axial flight has the default grid, and forward flight a coarser one.
"""

import sys
import warnings
from collections import Counter

import numpy as np

import jaxwake

CLIMBS = {"climb": 0.05, "hover": 0.0, "descent": -0.025}
ADVANCE_RATIOS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4)
COARSE = {
    "tip_vortex": {"wake.step_deg": 10},
    "full": {"wake.step_deg": 20, "wake.filaments": 3, "wake.stations": 10},
}


def rotor(model, blades, solidity=0.082):
    blade = {"blades": blades, "radius": 8.18, "rpm": 258, "twist_deg": -10, "lock_number": 8}
    blade |= {"chord": solidity * np.pi * 8.18 / blades, "root_cutout": 0.2}
    trim = {"ct": 0.0064, "flap_cos_deg": 0, "flap_sin_deg": 0}
    tables = {"rotor": blade, "controls": {"collective_deg": 8}, "trim": trim}
    return jaxwake.load_case(tables | {"flight": {"climb_ratio": 0}, "wake": {"model": model}})


def forward(case, ratio, tilt):
    flight = {"flight.advance_ratio": ratio, "flight.shaft_tilt_deg": tilt}
    return case.set(flight | COARSE[case["wake.model"]])


def cell(case):
    solution = jaxwake.solve(case, tolerance=1e-8)
    return f"{int(solution.iterations)}" if solution.converged else f"**{solution.residual:.0e}**"


def table(model, *blade_counts):
    print("| Blades |", " | ".join([*CLIMBS, *(f"μ = {ratio}" for ratio in ADVANCE_RATIOS)]), "|")
    for blades in map(int, blade_counts or range(2, 7)):
        case = rotor(model, blades)
        cases = [case.set({"flight.climb_ratio": climb}) for climb in CLIMBS.values()]
        print(f"| {blades} |", end="")
        for one in cases + [forward(case, ratio, 5) for ratio in ADVANCE_RATIOS]:
            print(f" {cell(one)} |", end="", flush=True)
        print()


def random_case(seed):
    """Every other one is in axial flight."""
    draw = np.random.default_rng(seed).uniform
    solidity, radius = draw(0.04, 0.14), np.exp(draw(np.log(0.5), np.log(10)))
    case, ct = rotor("full", int(draw(2, 7)), solidity), solidity * draw(0.04, 0.09)
    case = case.set(
        {"rotor.radius": radius, "rotor.chord": case["rotor.chord"] * radius / 8.18}
        | {"rotor.rpm": draw(120, 220) / radius * 30 / np.pi, "rotor.twist_deg": draw(-16, 0)}
        | {"rotor.lock_number": draw(3, 10), "rotor.hinge_offset": draw(0, 0.1)}
        | {"rotor.root_cutout": draw(0.12, 0.28), "trim.ct": ct}
    )
    if seed % 2:
        return "forward", forward(case, ratio := draw(0.1, 0.38), 70 * ratio**2 + draw(-2, 3))
    return "axial", case.set({"flight.climb_ratio": max(draw(-1, 2), 0) * np.sqrt(ct / 2)})


def random(count="200", first="0"):
    tried, converged = Counter(), Counter()
    seeds = range(int(first), int(first) + int(count))
    for seed in seeds:
        kind, case = random_case(seed)
        solution = jaxwake.solve(case, tolerance=1e-8)
        assert np.isfinite(solution.power) if solution.converged else solution.diagnosis
        tried[kind] += 1
        converged[kind] += bool(solution.converged)
        if not solution.converged:
            print(f"seed {seed}, {kind}, {case['rotor.blades']} blades: {solution.diagnosis}")
        if (seed + 1) % 20 == 0 or seed == seeds[-1]:
            print(", ".join(f"{k}: {converged[k]} of {tried[k]}" for k in tried), flush=True)


def tolerances():
    """The default grid at μ = 0.3, from the default start and after 0.1° more twist."""
    case = rotor("full", 4).set({"flight.advance_ratio": 0.3, "flight.shaft_tilt_deg": 5})
    near = jaxwake.solve(case)
    case = case.set({"rotor.twist_deg": -10.1})
    exact = jaxwake.solve(case, start=near, tolerance=1e-12).power
    for tolerance in 1e-3, 1e-5, 1e-7, 1e-9:
        both = [jaxwake.solve(case, start=start, tolerance=tolerance) for start in (None, near)]
        cells = (f"{int(s.iterations)} | {abs(s.power / exact - 1):.0e}" for s in both)
        print(f"| {tolerance:.0e} |", " | ".join(cells), "|")


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxwake.JaxwakeWarning)
    study = {"random": random, "tolerance": tolerances}.get(sys.argv[1])
    study(*sys.argv[2:]) if study else table(*sys.argv[1:])
