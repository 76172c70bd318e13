"""Time a 100 × 100 hazard map against a Python loop over its points.

    python experiments/encounter_speed.py [N]

Both are compiled first. One loop calls `control_ratio`; the other, the quickest that a user could
write, calls a function of two numbers that `jax.jit` has compiled. With N, the loops take
every N-th point and their time is scaled up.
"""

import resource
import sys
import time

import jax
import numpy as np

import jaxwake

CASES = {
    "closed form": ({}, "bo105"),
    "strip, straight vortex": ({"wake": "straight"}, "ka8b"),
    "strip, helix": ({}, "ka8b"),
}


def timed(function):
    start = time.perf_counter()
    result = jax.block_until_ready(function())
    return time.perf_counter() - start, result


def measure(turbine, aircraft, every):
    tables = {"turbine": {"preset": "3mw", **turbine}, "aircraft": {"preset": aircraft}}
    encounter = jaxwake.load_encounter(tables | {"path": {"points": 100}})
    chart = jax.block_until_ready(encounter.hazard_map())
    batched = min(timed(encounter.hazard_map)[0] for _ in range(5))

    def one(position, distance):
        return encounter.control_ratio([position, 0.0, 0.0], distance)

    points = [(x, d) for d in chart.distance.tolist() for x in chart.position.tolist()][::every]
    ratios = []
    for function in (one, jax.jit(one)):
        function(*points[0])
        seconds, values = timed(lambda f=function: [float(f(*point)) for point in points])
        np.testing.assert_allclose(values, chart.rcr.ravel()[::every], atol=1e-9)
        ratios.append(seconds * every / batched)
    return batched, *ratios


def main(every="1"):
    print(f"{'model':24} {'map, ms':>8} {'loop / map':>11} {'jitted loop / map':>18}")
    for name, case in CASES.items():
        seconds, plain, jitted = measure(*case, int(every))
        print(f"{name:24} {1e3 * seconds:8.1f} {plain:11.0f} {jitted:18.1f}", flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # kB on Linux
    print(f"peak memory of the process: {peak:.2f} GB")


if __name__ == "__main__":
    main(*sys.argv[1:])
