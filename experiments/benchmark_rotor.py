"""What marching, solving and differentiating cost, as ratios from one run on an idle machine.

python experiments/benchmark_rotor.py [march] [solve] [full] [gradient]
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

import jax
import numpy as np
from baseline import seconds_per_sum

import jaxwake

EXAMPLES = Path(__file__).parents[1] / "examples"
REFERENCE = EXAMPLES / "paper" / "forward_030.toml"
TRIM = {"trim.ct": 0.0064, "trim.flap_cos_deg": 0, "trim.flap_sin_deg": 0}


def seconds(job, repeats=2):
    """The least time of a few calls, after one that compiles."""
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        jax.block_until_ready(job())
        times.append(time.perf_counter() - start)
    return min(times[1:])


def converged(case):
    solution = jaxwake.solve(case)
    assert solution.converged
    return solution.cq


def peak_memory(who=resource.RUSAGE_SELF):
    return f"{resource.getrusage(who).ru_maxrss / 2**20:.2f} GB"


def march(revolution):
    print(
        f"480 sums by the plain loop / one revolution: {480 * seconds_per_sum() / revolution:.2f}"
    )
    print(f"one revolution / real time at 258 rpm: {revolution / (60 / 258):.1f}")
    case = jaxwake.load_case(REFERENCE)
    single = seconds(lambda: jaxwake.simulate(case, 3, dtype="float32").ct) / 3
    change = jaxwake.simulate(case, 3, dtype="float32").ct / jaxwake.simulate(case, 3).ct - 1
    print(f"float64 / float32: {revolution / single:.2f}; CT differs by {100 * change:.1e}%")


def first_result():
    start = time.perf_counter()
    command = [sys.executable, "-m", "jaxwake", "run", REFERENCE, "--revs", "1"]
    subprocess.run(command, check=True, capture_output=True)
    print(
        f"first result: {time.perf_counter() - start:.1f} s, "
        f"{peak_memory(resource.RUSAGE_CHILDREN)}"
    )


def solve(revolution):
    trimmed = jaxwake.load_case(REFERENCE).set(TRIM)
    hover = jaxwake.load_case(EXAMPLES / "paper" / "hover.toml")
    for name, case in ("trimmed at μ = 0.3", trimmed), ("hover", hover):
        print(
            f"{name}: {seconds(lambda case=case: converged(case), 1) / revolution:.1f} revolutions"
        )


def default_hover():
    radii = np.linspace(0.2, 1, 20)
    tables = {"rotor.chord": np.stack([radii, 0.527 + 0 * radii], 1)}
    tables["rotor.twist_deg"] = np.stack([radii, -10 * (radii - 0.75)], 1)
    case = jaxwake.load_case(EXAMPLES / "paper" / "hover.toml")
    return case.set(tables | {"wake": {}, "controls.collective_deg": 9})


def full(revolution):
    hover = default_hover()
    print(
        f"full wake, hover solve: {seconds(lambda: converged(hover)) / revolution:.1f} revolutions"
    )
    for ratio in 0.15, 0.3:
        case = jaxwake.load_case(EXAMPLES / "forward_flight.toml").set(
            {"flight.advance_ratio": ratio}
        )
        cost = seconds(lambda case=case: jaxwake.simulate(case, 1).ct, 1) / revolution
        print(f"full wake, one revolution at μ = {ratio}: {cost:.1f} revolutions")


def gradient(_):
    case, keys = default_hover(), ("rotor.chord", "rotor.twist_deg")
    radii, values = case[keys[0]][:, 0], np.array([case[key][:, 1] for key in keys])

    def cq(values):
        tables = (jax.numpy.stack([radii, row], 1) for row in values)
        return jaxwake.solve(case.set(dict(zip(keys, tables, strict=True)))).cq

    both = jax.jit(jax.value_and_grad(cq))
    ratio = seconds(lambda: both(values)) / seconds(lambda: converged(case))
    print(f"hover solve with its gradient in 40 variables / one solve: {ratio:.2f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (march, solve, full, gradient)}
    chosen = sys.argv[1:] or list(parts)
    if "march" in chosen:
        first_result()
    reference = jaxwake.load_case(REFERENCE)
    revolution = seconds(lambda: jaxwake.simulate(reference, 3).ct) / 3
    print(f"one reference revolution: {revolution:.3f} s ({jaxwake.vortex.active_kernel()})")
    for name in chosen:
        parts[name](revolution)
    print(f"peak memory: {peak_memory()}")
