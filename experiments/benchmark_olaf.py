"""How soon jaxwake and OLAF come within 1% of the loads that each of them ends on.

    python experiments/benchmark_olaf.py AERODYN_DRIVER

It needs `JAXWAKE_DATA` for the 5 MW turbine, Linux, two idle cores and 20 minutes. Each run has a
core to itself and its code's recommended settings, and the times are CPU times. It draws
docs/figures/olaf.png.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

OWN_CORE, OTHER_CORE, *_ = sorted(os.sched_getaffinity(0))
os.sched_setaffinity(0, {OWN_CORE})  # before JAX counts the cores
os.environ["JAXWAKE_KEEP_PROGRAMS"] = "0"
sys.path.append(str(Path(__file__).parent / "validation"))

import matplotlib.pyplot as plt  # noqa: E402
import numpy as np  # noqa: E402
import olaf  # noqa: E402
from cases import nrel_5mw  # noqa: E402

import jaxwake  # noqa: E402

ROOT = Path(__file__).parents[1]
LAST = 3  # revolutions whose mean is what a run ends on


def studies():
    """Each case, with OLAF's wind, the speed of its wake, and its cores' eddy viscosity."""
    turbine = nrel_5mw()
    wind = 63 * 12.1 * np.pi / 30 / 7.5
    yield "5 MW turbine", turbine, (wind, 0.64 * wind, 1000)
    yield "5 MW turbine, yawed 30°", turbine.set({"flight.yaw_deg": 30}), (wind, 0.64 * wind, 1000)
    rotor = {"blades": 4, "radius": 8.18, "rpm": 258, "chord": 0.527, "twist_deg": -10}
    hover = jaxwake.load_case({"rotor": rotor, "controls": {"collective_deg": 9}})
    # Its wake sinks at about 0.09 ΩR. The viscosity gives the turbine's growth in R² per radian.
    yield "Hovering rotor", hover, (0.01, 20, 1000 * (8.18 / 63) ** 2 * 258 / 12.1)


def timed(job):
    before = time.process_time()
    result = job()
    return time.process_time() - before, result


def marched(case, revolutions=25):
    """As `olaf.run`."""
    rows, before = [], time.process_time()

    def note(history):
        rows.append([time.process_time() - before, history.thrust, history.torque])

    jaxwake.simulate(case, revolutions, on_revolution=note)
    return np.array(rows)[:, 0], np.abs(rows)[:, 1:]


def solved(case):
    """A solve for each tolerance: the times, and the loads."""
    runs = [timed(lambda t=t: jaxwake.solve(case, tolerance=t)) for t in 0.1 ** np.arange(1, 10)]
    times = np.array([seconds for seconds, _ in runs])
    return times, np.abs([[result.thrust, result.torque] for _, result in runs])


def errors(loads):
    """The larger of the errors in thrust and in torque, in percent."""
    return 100 * np.abs(loads / loads[-LAST:].mean(axis=0) - 1).max(axis=1)


def time_to_one_percent(times, loads):
    """From when on the error stays below that; NaN if it does not."""
    first = max(np.flatnonzero(~(errors(loads) < 1)), default=-1) + 1
    return times[first] if first < len(times) else np.nan


def by_olaf(driver, core, study):
    with tempfile.TemporaryDirectory() as folder:
        return olaf.run(driver, core, Path(folder), study[1], *study[2])


def by_jaxwake(name, case):
    first = timed(lambda: jaxwake.solve(case))[0]
    print(f"{name}: the first solve, with compiling, takes {first:.1f} s", flush=True)
    jaxwake.simulate(case, 1)
    return {"jaxwake.solve": solved(case), "jaxwake.simulate": marched(case)}


def main(driver):
    version = subprocess.run([driver, "-v"], capture_output=True, text=True).stdout
    print(version[version.index("AeroDyn_driver-") : version.index("Execution")])
    figure, panels = plt.subplots(1, 3, figsize=(12, 3.6), sharey=True, layout="constrained")
    *turbines, hover = every = list(studies())
    with ThreadPoolExecutor(1) as beside:
        theirs = beside.map(partial(by_olaf, driver, OTHER_CORE), turbines)
        ours = [by_jaxwake(name, case) for name, case, _ in every]
        in_hover = by_olaf(driver, OWN_CORE, hover)
        theirs = [*theirs, in_hover]
    for panel, (name, *_), own, other in zip(panels, every, ours, theirs, strict=True):
        curves = own | {"OLAF": other}
        print(name)
        for label, (times, loads) in curves.items():
            thrust, torque = loads[-LAST:].mean(axis=0) / 1000
            print(
                f"  {label:17} within 1% after {time_to_one_percent(times, loads):6.2f} s;"
                f" {thrust:.1f} kN and {torque:.1f} kN m after {times[-1]:.1f} s",
                flush=True,
            )
            print("    errors in percent:", errors(loads).round(1))
            panel.loglog(times, np.maximum(errors(loads), 0.01), ".-", label=label)
        panel.axhline(1, color="grey", linestyle=":")
        panel.set(title=name, xlabel="CPU time [s]")
    panels[0].set(ylabel="error in thrust or torque [%]")
    panels[0].legend()
    figure.savefig(ROOT / "docs" / "figures" / "olaf.png", dpi=110)


if __name__ == "__main__":
    main(sys.argv[1])
