"""Compiled programs under JAX's transformations, and on disk."""

import os
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxwake.compiling import light_jit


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

    np.testing.assert_allclose(result(light_jit(plain)), result(plain), rtol=1e-13)


def test_equal_arguments_of_other_types_are_other_programs():
    name = light_jit(lambda value: type(value).__name__)
    assert [name(1), name(True), name(1.0)] == ["int", "bool", "float"]


PROGRAM = """
import sys
import jax
import numpy as np
from jaxwake.compiling import light_jit
from jaxwake.wake.ground import Ground

traces = []
jax.monitoring.register_event_duration_secs_listener(
    lambda event, seconds, fun_name="": traces.append(fun_name)
)
ground = Ground(np.array([0, 0, 1.0]), np.array(float(sys.argv[1])))
print(light_jit(Ground.mirror)(ground, np.zeros(3))[2], "jaxwake_program" in traces)
light_jit(lambda x: x)(np.zeros(3))
"""


def test_a_later_process_traces_nothing_unless_the_file_is_damaged_or_shared(tmp_path):
    def run(depth):
        command, settings = [sys.executable, "-c", PROGRAM, depth], {"JAXWAKE_CACHE": str(tmp_path)}
        return subprocess.check_output(command, env=os.environ | settings, text=True).split()

    assert run("1") == ["-2.0", "True"]
    (stored,) = (tmp_path / "programs").iterdir()  # the lambda is not the package's own code
    assert run("2") == ["-4.0", "False"]
    stored.write_bytes(stored.read_bytes()[:-9] + bytes(9))
    assert run("3") == ["-6.0", "True"]
    if os.name == "posix":
        stored.parent.chmod(0o777)
        assert run("3") == ["-6.0", "True"]


SOLVING = """
import numpy as np
from jaxwake.analysis.anderson import Anderson
from jaxwake.compiling import light_jit

print(light_jit(Anderson.step)(Anderson.empty(2, 3), np.ones(2), np.ones(2), 0.25)[1][0])
"""


def test_a_stored_program_finds_lapack(tmp_path):
    command, settings = [sys.executable, "-c", SOLVING], {"JAXWAKE_CACHE": str(tmp_path)}
    for _ in range(2):
        assert float(subprocess.check_output(command, env=os.environ | settings)) == 0.25
        assert len(list((tmp_path / "programs").iterdir())) == 1
