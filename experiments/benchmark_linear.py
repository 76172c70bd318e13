"""The cost of the Jacobian of the reference rotor, with each wake. Run on an idle machine."""

import time

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from linear_orbits import frame, orbit

from jaxwake.analysis.linear.jacobian import jacobian
from jaxwake.compiling import compiled

CLOCK = time.perf_counter


@compiled
def differences(system, azimuth, state):
    """One-sided, in one compiled loop: the cheapest finite differences there are."""
    x, unravel = ravel_pytree(state)

    def rate(index):
        return ravel_pytree(system(azimuth, unravel(x + 1e-7 * (indices[:-1] == index))))[0]

    indices = jnp.arange(x.size + 1)
    rates = jax.lax.map(rate, indices)
    return (rates[:-1] - rates[-1]) / 1e-7


def timed(function, repeats=1):
    """The best time of some calls, and the result."""
    times = []
    for _ in range(repeats):
        start = CLOCK()
        result = jax.block_until_ready(function())
        times.append(CLOCK() - start)
    return min(times), result


def jacobians(solution):
    system, (azimuth, state) = solution.system, jax.device_put(frame(solution, 3))
    fast, assembled = timed(lambda: jacobian(system, azimuth, state), 4)
    slow, rough = timed(lambda: differences(system, azimuth, state), 2)
    forward, exact = timed(lambda: jacobian(system, azimuth, state, "jacfwd"), 2)
    print("| Jacobian | Time, s | Over assembled | Largest difference from jacfwd |")
    for name, seconds, matrix in (
        ("assembled", fast, assembled),
        ("finite differences", slow, np.asarray(rough).T),
        ("jacfwd", forward, exact),
    ):
        print(
            f"| {name} | {seconds:.2f} | {seconds / fast:.1f} | {abs(matrix - exact).max():.0e} |"
        )


if __name__ == "__main__":
    for wake in "tip_vortex", "full":
        changes = {"wake": {}, "controls.collective_deg": 9} if wake == "full" else {}
        solved = orbit("forward_030", changes)
        print(f"{wake}, {solved.states} states")
        jacobians(solved)
