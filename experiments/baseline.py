"""The benchmarks' yardstick: baseline.c, built for this processor, and the wake it is timed on.

from baseline import seconds_per_sum
seconds_per_sum()  # one 864 × 864 sum by the plain loop, on all cores
"""

import ctypes
import functools
import os
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

FLAGS = ["-O3", "-march=native", "-fopenmp", "-fno-math-errno"]


def reference_wake(blades: int = 4, segments: int = 216) -> tuple[np.ndarray, ...]:
    """Points, vertices, circulation and core radii of a rigid wake at μ = 0.3 and 5° steps.

    The points are the wake's own markers, as in a simulation.
    """
    age = np.radians(5) * np.arange(segments + 1)
    azimuth = 2 * np.pi * np.arange(blades)[:, None] / blades - age
    x, y, z = 0.3 * age + np.cos(azimuth), np.sin(azimuth), -0.045 * age + 0 * azimuth
    vertices = np.stack([x, y, z], axis=-1)
    circulation = 0.02 + 0.005 * np.sin(azimuth[:, 1:])
    return vertices[:, 1:].reshape(-1, 3), vertices, circulation, np.full((blades, segments), 0.05)


@functools.cache
def _library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder) / "baseline.so"
        source = Path(__file__).with_suffix(".c")
        compiler = os.environ.get("CC", "cc")
        subprocess.run(
            [compiler, *FLAGS, "-shared", "-fPIC", source, "-o", built, "-lm"], check=True
        )
        library = ctypes.CDLL(str(built))
    array = np.ctypeslib.ndpointer(np.float64, flags="C_CONTIGUOUS")
    library.biot_savart.argtypes = [ctypes.c_long] * 3 + [array] * 5
    library.biot_savart.restype = None
    return library


def plain_loop(
    points: np.ndarray, vertices: np.ndarray, circulation: np.ndarray, radius: np.ndarray
) -> np.ndarray:
    """`jaxwake.induced_velocity` by the plain loop; `radius` has the shape of `circulation`."""
    velocity = np.empty(points.shape)
    arrays = [np.ascontiguousarray(x, float) for x in (points, vertices, circulation, radius)]
    _library().biot_savart(len(points), *circulation.shape, *arrays, velocity)
    return velocity


def best_time(function: Callable[[], object], seconds: float = 1.0) -> float:
    """The shortest of the calls that fit in `seconds`, after one to warm up."""
    function()
    times: list[float] = []
    while len(times) < 3 or sum(times) < seconds:
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def seconds_per_sum(seconds: float = 1.0) -> float:
    """The plain loop's best time for the reference wake's 864 points × 864 segments."""
    wake = reference_wake()
    return best_time(lambda: plain_loop(*wake), seconds)
