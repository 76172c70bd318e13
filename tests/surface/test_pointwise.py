import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxwake.surface.pointwise import pointwise


def function(parameters, x):
    return jnp.stack([parameters["a"] * jnp.sin(x[0] * x[1]), x[2] ** parameters["b"]])


@pytest.mark.parametrize("derivative", [jax.jacfwd, jax.jacrev, jax.hessian])
@pytest.mark.parametrize("by", [0, 1, (0, 1)])
def test_its_derivatives_are_those_of_the_plain_function(derivative, by):
    arguments = (
        {"a": jnp.arange(1.0, 5), "b": jnp.array(1.7)},
        jnp.linspace(1, 2, 24).reshape(3, 2, 4),
    )
    found = jax.jit(derivative(lambda *a: pointwise(*a, function=function), by))(*arguments)
    expected = jax.jit(derivative(function, by))(*arguments)
    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, atol=1e-12), found, expected)
