"""What two pieces of the package save over the libraries' own: processor time to a first result.

python experiments/own_or_library.py
"""

import os
import time

import equinox as eqx
import jax
import jax.numpy as jnp
import lineax
from jax.flatten_util import ravel_pytree

import jaxwake
from jaxwake.analysis.periodic.krylov import gmres
from jaxwake.compiling import compiled

os.environ["JAXWAKE_KEEP_PROGRAMS"] = "0"
system = jaxwake.build_system(jaxwake.load_case("examples/paper/forward_030.toml"))
x, unravel = ravel_pytree(system.initial_state())


def implicit_step(system, x):
    return x - 1e-3 * ravel_pytree(system(0.0, unravel(x)))[0]


def by_own_gmres(system, x):
    return gmres(jax.linearize(lambda x: implicit_step(system, x), x)[1], x, 1e-6, 20).solution


def by_lineax(system, x):
    jacobian = jax.linearize(lambda x: implicit_step(system, x), x)[1]
    operator = lineax.FunctionLinearOperator(jacobian, jax.eval_shape(lambda: x))
    return lineax.linear_solve(operator, x, lineax.GMRES(1e-6, 1e-6, restart=20)).value


def gradient(jit):
    size = jit(lambda system, x: jnp.sum(implicit_step(system, x) ** 2))
    return jax.grad(lambda x: size(system, x))(x)


def seconds(job):
    jax.clear_caches()
    start = time.process_time()
    jax.block_until_ready(job())
    return time.process_time() - start


if __name__ == "__main__":
    own, other = (seconds(lambda f=f: compiled(f)(system, x)) for f in (by_own_gmres, by_lineax))
    print(f"A linear solve: {own:.0f} s; with Lineax's GMRES {other / own:.1f} times that")
    own, other = (seconds(lambda f=f: gradient(f)) for f in (compiled, eqx.filter_jit))
    print(f"A gradient: {own:.0f} s; with filter_jit {other / own:.1f} times that")
