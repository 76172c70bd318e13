"""The points shared over several CPU devices, which needs a process of its own."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import jax
import numpy as np
from jaxwake.vortex import induced_velocity, sharded_velocity

random = np.random.default_rng(0)
arguments = [random.uniform(0.2, 1, shape) for shape in [(10, 3), (2, 6, 3), (2, 5), ()]]

def everything(function):
    def evaluate(*inputs):
        value, pull = jax.vjp(function, *inputs)
        return value, jax.jvp(function, inputs, tuple(x**2 for x in inputs))[1], *pull(value)
    return jax.jit(evaluate)(*arguments)

for result, expected in zip(everything(sharded_velocity), everything(induced_velocity)):
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-12 * np.abs(expected).max())

mesh = jax.make_mesh((2, 1), ("a", "b"), devices=jax.devices()[:2])
on_two = sharded_velocity(*arguments, mesh=mesh)
assert [shard.data.shape for shard in on_two.addressable_shards] == [(5, 3), (5, 3)]
np.testing.assert_allclose(on_two, induced_velocity(*arguments), atol=1e-12)
"""


@pytest.mark.parametrize("kernel", ["", pytest.param("jax", marks=pytest.mark.slow)])
def test_values_and_derivatives_on_four_devices(kernel):
    settings = {"JAX_NUM_CPU_DEVICES": "4", "JAX_PLATFORMS": "cpu", "JAXWAKE_KERNEL": kernel}
    run = subprocess.run(
        [sys.executable, "-c", PROGRAM], env=os.environ | settings, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
