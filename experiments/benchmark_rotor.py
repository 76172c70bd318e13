"""What marching, solving and differentiating cost, as ratios from one run on an idle machine.

python experiments/benchmark_rotor.py [PART ...]

The parts are march, solve, gradient, reduced, scale and long. benchmark_release.py times the
default wake.
"""

import multiprocessing
import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import jax
import numpy as np
from baseline import seconds_per_sum

import jaxwake

EXAMPLES = Path(__file__).parents[1] / "examples"
REFERENCE = EXAMPLES / "paper" / "forward_030.toml"
TRIM = {"trim.ct": 0.0064, "trim.flap_cos_deg": 0, "trim.flap_sin_deg": 0}


def seconds(job, repeats=4):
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


def peak_memory():
    """In MB, on Linux. `getrusage` would give a new process its parent's peak."""
    return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def march(revolution):
    print(
        f"480 sums by the plain loop / one revolution: {480 * seconds_per_sum() / revolution:.2f}"
    )
    print(f"one revolution / real time at 258 rpm: {revolution / (60 / 258):.1f}")
    case = jaxwake.load_case(REFERENCE)
    single = seconds(lambda: jaxwake.simulate(case, 3, dtype="float32").ct) / 3
    change = jaxwake.simulate(case, 3, dtype="float32").ct / jaxwake.simulate(case, 3).ct - 1
    print(f"float64 / float32: {revolution / single:.2f}; CT differs by {100 * change:.1e}%")


def reduced(revolution):
    whole = jaxwake.load_case(REFERENCE)
    case = whole.set({"wake.modes": 20})
    ratio = revolution / (seconds(lambda: jaxwake.simulate(case, 3).ct) / 3)
    change = jaxwake.simulate(case, 6).ct / jaxwake.simulate(whole, 6).ct - 1
    print(f"20 modes: {ratio:.1f} times faster; CT differs by {100 * change:+.2f}%")


def _second_revolution(turns):
    wake = {"wake.step_deg": 15, "wake.turns": turns, "wake.sum_tolerance": 1e-3}
    case, ends = jaxwake.load_case(REFERENCE).set(wake), []
    jaxwake.simulate(case, 2, on_revolution=lambda _: ends.append(time.perf_counter()))
    return ends[1] - ends[0], peak_memory()


def scale(_):
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as fresh:
        short, long = np.array(list(fresh.map(_second_revolution, (30, 300))))
    print(
        "28,800 markers over 2,880: {:.1f} times the time, {:.1f} the memory".format(*long / short)
    )


def _peaks_of_a_long_run():
    wake = {"wake.step_deg": 15, "wake.turns": 2, "wake.stations": 6}
    peaks = []
    jaxwake.simulate(
        jaxwake.load_case(REFERENCE).set(wake),
        1000,
        on_revolution=lambda _: peaks.append(peak_memory()),
    )
    return peaks[9], peaks[-1]


def long(_):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        early, late = fresh.submit(_peaks_of_a_long_run).result()
    print(f"peak memory after 10 revolutions: {early:.0f} MB; after 1,000: {late:.0f} MB")


def solve(revolution):
    trimmed = jaxwake.load_case(REFERENCE).set(TRIM)
    hover = jaxwake.load_case(EXAMPLES / "paper" / "hover.toml")
    for name, case in ("trimmed at μ = 0.3", trimmed), ("hover", hover):
        print(f"{name}: {seconds(lambda case=case: converged(case)) / revolution:.1f} revolutions")


def default_hover():
    radii = np.linspace(0.2, 1, 20)
    tables = {"rotor.chord": np.stack([radii, 0.527 + 0 * radii], 1)}
    tables["rotor.twist_deg"] = np.stack([radii, -10 * (radii - 0.75)], 1)
    case = jaxwake.load_case(EXAMPLES / "paper" / "hover.toml")
    return case.set(tables | {"wake": {}, "controls.collective_deg": 9})


def gradient(_):
    case, keys = default_hover(), ("rotor.chord", "rotor.twist_deg")
    radii, values = case[keys[0]][:, 0], np.array([case[key][:, 1] for key in keys])

    def cq(values):
        tables = (jax.numpy.stack([radii, row], 1) for row in values)
        return jaxwake.solve(case.set(dict(zip(keys, tables, strict=True)))).cq

    both = jax.value_and_grad(cq)
    ratio = seconds(lambda: both(values)) / seconds(lambda: converged(case))
    print(f"hover solve and its gradient in 40 variables / one solve: {ratio:.2f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (march, solve, gradient, reduced, scale, long)}
    chosen = sys.argv[1:] or list(parts)
    reference = jaxwake.load_case(REFERENCE)
    print(f"kernel: {jaxwake.vortex.active_kernel()}")
    for name in chosen:
        # The unit is timed afresh for each part, since a shared machine's speed drifts.
        revolution = seconds(lambda: jaxwake.simulate(reference, 3).ct) / 3
        print(f"{name}, with a reference revolution of {revolution:.3f} s")
        parts[name](revolution)
    print(f"peak memory: {peak_memory():.0f} MB")
