"""Compiled programs under JAX's transformations, and on disk."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxwake
from jaxwake.compiling import compiled
from jaxwake.compiling.settings import keep_programs


def plain(tree, power):
    x, y = tree["x"], tree["y"]
    return {"value": jnp.sin(x * y).sum() ** power, "count": (x > 0).sum(), "name": "kept"}


TRANSFORMS = {
    "grad": jax.grad,
    "jacfwd": jax.jacfwd,
    "hessian": jax.hessian,
    "grad of grad": lambda f: jax.grad(lambda x: jax.grad(f)(x)[0]),
    "vmap of grad": lambda f: lambda x: jax.vmap(jax.grad(f))(jnp.stack([x, 2 * x])),
    "grad of vmap": lambda f: jax.grad(lambda x: jax.vmap(f)(jnp.stack([x, 2 * x])).sum()),
    "jit of grad": lambda f: jax.jit(jax.grad(f)),
    "jit of the linearisation": lambda f: lambda x: jax.jit(jax.linearize(f, x)[1])(x),
    "transposed batch of tangents": lambda f: (
        lambda x: jax.linear_transpose(jax.vmap(jax.linearize(f, x)[1]), jnp.eye(3))(x)[0]
    ),
}


@pytest.mark.parametrize("name", TRANSFORMS)
def test_a_transformed_program_equals_the_transformed_function(name):
    def result(function):
        def value(x):
            found = function({"x": x, "y": np.arange(3.0)}, 2)
            assert found["name"] == "kept"
            return found["value"] * found["count"]

        return TRANSFORMS[name](value)(jnp.array([0.3, -0.2, 0.7]))

    np.testing.assert_allclose(result(compiled(plain, optimise=False)), result(plain), rtol=1e-13)


def test_repeated_and_unused_work_is_traced_away():
    def wasteful(x):
        jnp.tan(x)
        return jax.jit(jnp.sin)(x) * np.arange(3.0) + jnp.sin(x) * np.arange(3.0)

    traced = str(jax.make_jaxpr(compiled(wasteful))(np.ones(3)))
    assert [traced.count(f"= {name} ") for name in ("sin", "mul", "tan")] == [1, 1, 0]


def test_work_that_only_looks_alike_stays(capsys):
    def similar(x):
        for _ in range(2):
            jax.debug.print("twice")
        return x / 0.0, x / -0.0, x**2, x**3, x * np.arange(3.0), x * np.arange(1.0, 4)

    found = jax.block_until_ready(compiled(similar)(jnp.full(3, 2.0)))
    jax.effects_barrier()
    assert capsys.readouterr().out.count("twice") == 2
    np.testing.assert_array_equal(found, similar(jnp.full(3, 2.0)))


def test_equal_arguments_of_other_types_are_other_programs():
    name = compiled(lambda value: type(value).__name__)
    assert [name(1), name(True), name(1.0)] == ["int", "bool", "float"]


def test_clearing_jaxs_caches_traces_again():
    traces = []
    function = compiled(lambda x: traces.append(x) or x)
    for _ in range(2):
        function(np.zeros(1))
    jax.clear_caches()
    function(np.zeros(1))
    assert len(traces) == 2


PROGRAM = """
import sys
from pathlib import Path

import jax
import numpy as np
from jaxwake import piecewise
from jaxwake.airfoil import solver
from jaxwake.compiling import compiled

for module, old, new in eval(sys.argv[1]):
    path = Path(module.__file__)
    path.write_text(path.read_text().replace(old, new))
events = []
jax.monitoring.register_event_listener(lambda event, **_: events.append(event))
length = compiled(piecewise.hypot)(np.array(3.0), np.array(4.0))
print(length, "/jax/compilation_cache/cache_hits" in events, solver.SOURCE_DIGEST.hex())
"""


def test_a_later_process_reuses_a_program_unless_its_source_changed(tmp_path):
    """The source is edited after it has been imported, as it is beside a running notebook."""
    shutil.copytree(Path(jaxwake.__file__).parent, tmp_path / "jaxwake")
    settings = {"JAXWAKE_CACHE": str(tmp_path), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}

    def run(edits="[]"):
        command = [sys.executable, "-c", PROGRAM, edits]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | settings).split()

    first = run('[(piecewise, "square(a) +", "square(2 * a) +"), (solver, "The flow", "Flow")]')
    edited, again = run(), run()
    assert (float(first[0]), float(edited[0])) == (5, pytest.approx(52**0.5))
    assert first[2] != edited[2]
    assert again == [edited[0], b"True", edited[2]]


@pytest.mark.skipif(os.name != "posix", reason="folders have no modes")
def test_a_folder_that_others_can_write_to_is_not_used(tmp_path, monkeypatch):
    (tmp_path / "compiled").mkdir()
    (tmp_path / "compiled").chmod(0o777)
    monkeypatch.setenv("JAXWAKE_CACHE", str(tmp_path))
    before = jax.config.values["jax_compilation_cache_dir"]
    jax.config.update("jax_compilation_cache_dir", None)
    try:
        keep_programs.__wrapped__()
        assert jax.config.values["jax_compilation_cache_dir"] is None
    finally:
        jax.config.update("jax_compilation_cache_dir", before)
