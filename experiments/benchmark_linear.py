"""The cost of the Jacobian and of Floquet exponents at 2760 states. Run on an idle machine."""

import resource
import time

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from linear_orbits import frame, orbit

import jaxwake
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


def floquet(solution):
    jaxwake.simulate(solution.case, 1, start=solution)
    marching = 10 * timed(lambda: jaxwake.simulate(solution.case, 10, start=solution).ct)[0]
    model = jaxwake.linearize(solution)
    model.floquet(1)  # compiles
    seconds, exponents = timed(model.floquet)
    print(f"20 Floquet exponents: {seconds:.1f} s; the first is {exponents[0]:.4f}")
    print(f"100 revolutions, from 10: {marching:.1f} s; ratio {seconds / marching:.2f}")
    return model


if __name__ == "__main__":
    solved = orbit("forward_030")
    print(f"{solved.states} states")
    print(f"mean A and its poles: {timed(floquet(solved).poles)[0]:.1f} s, with compiling")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"peak memory of the orbit, the exponents and the poles: {peak:.2f} GB")
    jacobians(solved)
