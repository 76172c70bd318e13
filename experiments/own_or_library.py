"""What some pieces of the package give over the libraries' own.

python experiments/own_or_library.py
"""

import contextlib
import io
import itertools
import os
import runpy
import time

import equinox as eqx
import jax
import jax.numpy as jnp
import lineax
import numpy as np
import pandas
from jax.flatten_util import ravel_pytree

import jaxwake
from jaxwake.analysis.periodic.krylov import gmres
from jaxwake.compiling import compiled, programs
from jaxwake.io.columns import Column, match_columns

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


def by_pandas(text):
    """The first reading with numbers under x, y and z; names and units are matched as here."""
    columns = [Column(name) for name in "xyz"]
    separators = ",", ";", r"\s+", r"\|"
    for grouped, skip, separator, decimal in itertools.product((0, 1), range(4), separators, ".,"):
        options = {"skiprows": skip, "sep": separator, "decimal": decimal, "comment": "#"}
        options["thousands"] = {".": ",", ",": "."}[decimal] if grouped else None
        for names in None, list("xyz"):
            with contextlib.suppress(ValueError, KeyError, pandas.errors.ParserError):
                table = pandas.read_csv(io.StringIO(text), names=names, engine="python", **options)
                table, found = table.dropna(how="all"), match_columns(list(table), columns)
                places = [found[column.name].place for column in columns]
                factors = [column.factor(found[column.name].unit) for column in columns]
                points = table.iloc[:, places].to_numpy(float) * factors
                if len(points) and np.isfinite(points).all():
                    return points
    return None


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
    programs.simplified = lambda function, *arrays: function(*arrays)
    print(f"Without `simplified`: {seconds(lambda: gradient(compiled)) / own:.1f} times that")
    tests = runpy.run_path("tests/io/test_tables.py")
    read = [points for points in map(by_pandas, tests["SPELLINGS"]) if points is not None]
    right = sum(p.shape == (2, 3) and np.allclose(p, tests["POINTS"]) for p in read)
    print(f"Of {len(tests['SPELLINGS'])} spellings of a table, pandas reads {right} right", end="")
    print(f" and {len(read) - right} wrong without a word")
