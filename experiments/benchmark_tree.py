"""Times the tree sum against the direct sum, for wakes acting on their own markers.

    python experiments/benchmark_tree.py

Run it on an idle machine. The direct sum is timed, and the error measured, at 4,000 of the points
chosen at random; its time is proportional to their number. `--whole` uses all of them.
"""

import argparse
import functools

import jax
import jax.numpy as jnp
import numpy as np
from baseline import best_time

from jaxwake.cli.output import print_table
from jaxwake.vortex import Vatistas, active_kernel, induced_velocity

SAMPLE = 4000


def rotor_wake(filaments: int, segments: int, advance_ratio: float) -> tuple[jax.Array, ...]:
    """Four blades' tip vortices and inboard sheets of opposite strength, in 5° steps."""
    age = np.radians(5) * np.arange(segments + 1)
    azimuth = np.pi / 2 * np.arange(4)[:, None, None] - age
    radius = np.linspace(1, 0.2, filaments // 4)[:, None]
    x, y = advance_ratio * age + radius * np.cos(azimuth), radius * np.sin(azimuth)
    vertices = np.stack([x, y, -0.05 * age + 0 * x], axis=-1).reshape(filaments, -1, 3)
    share = np.where(radius == 1, 1, -1 / (filaments // 4 - 1))
    circulation = (share * (1 + 0.2 * np.sin(azimuth[..., 1:]))).reshape(filaments, -1)
    return tuple(map(jnp.asarray, (vertices[:, 1:].reshape(-1, 3), vertices, circulation)))


def timed(function, *arguments) -> tuple[float, object]:
    call = jax.jit(function).lower(*arguments).compile()
    results = []
    seconds = best_time(lambda: results.append(jax.block_until_ready(call(*arguments))), 0.3)
    return seconds, results[0]


def error(result: jax.Array, exact: jax.Array) -> str:
    return f"{np.linalg.norm(result - exact) / np.linalg.norm(exact):.1e}"


def compare(name, wake, radius=0.05, order=2, tolerance=1e-3, *, whole) -> list[str]:
    points, *sources = wake
    chosen = np.random.default_rng(0).permutation(len(points))[: None if whole else SAMPLE]
    direct = functools.partial(induced_velocity, core=Vatistas(order))
    slow, exact = timed(direct, points[chosen], *sources, radius)
    slow *= len(points) / len(chosen)
    fast, result = timed(functools.partial(direct, tolerance=tolerance), *wake, radius)
    case = [name, len(points), radius, f"{tolerance:g}"]
    return [*case, f"{slow:.3g}", f"{fast:.3g}", f"{slow / fast:.1f}", error(result[chosen], exact)]


def derivatives(wake) -> list[list[str]]:
    random = np.random.default_rng(0)
    arguments = (*wake, jnp.full(wake[2].shape, 0.05))
    tangents = tuple(random.normal(size=x.shape) * float(x.std() or 0.05) for x in arguments)
    tree = functools.partial(induced_velocity, tolerance=1e-3)
    modes = {
        "tangent": lambda f, *x: [jax.jvp(f, x, tangents)[1]],
        "adjoint": lambda f, *x: jax.vjp(f, *x)[1](tangents[0]),
    }
    value, rows = timed(tree, *arguments)[0], []
    for name, mode in modes.items():
        exact = mode(induced_velocity, *arguments)
        seconds, results = timed(functools.partial(mode, tree), *arguments)
        rows.append([name, f"{seconds / value:.1f}", ", ".join(map(error, results, exact))])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--whole", action="store_true", help="take the direct sum at every point")
    row = functools.partial(compare, whole=parser.parse_args().whole)
    hover = rotor_wake(100, 1000, 0.0)
    rows = [
        *(row("μ = 0.15", rotor_wake(20, n, 0.15)) for n in (150, 500, 1500, 5000)),
        row("hover", hover),
        row("hover", hover, radius=0.13),
        row("hover, order 1", hover, order=1),
        row("μ = 0.15", rotor_wake(20, 5000, 0.15), tolerance=1e-5),
    ]
    print(f"kernel: {active_kernel()}")
    header = ["wake", "segments", "core", "tolerance", "direct s", "tree s", "ratio", "error"]
    print_table(rows, header)
    print("\n20,000 segments; the adjoint's errors are for points, vertices, circulation, core")
    print_table(derivatives(rotor_wake(20, 1000, 0.15)), ["", "time / value's", "error"])


if __name__ == "__main__":
    main()
