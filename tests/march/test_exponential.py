import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxwake.analysis.march.exponential import exponential_step


def error(decay, steps):
    """On y′ = −k (y − sin t) + cos t + y² − sin² t, whose solution is sin t."""

    def rate(t, y):
        return -decay * (y - jnp.sin(t)) + jnp.cos(t) + y**2 - jnp.sin(t) ** 2

    def step(y, t):
        return exponential_step(rate, jnp.asarray(decay), t, t + 1 / steps, y)[0], None

    end, _ = jax.lax.scan(step, jnp.zeros(()), jnp.arange(steps) / steps)
    return abs(float(end) - np.sin(1))


@pytest.mark.parametrize("decay", [0.0, 3.0])
def test_fourth_order(decay):
    steps = np.array([8, 16, 32])
    order = -np.polyfit(np.log(steps), np.log([error(decay, n) for n in steps]), 1)[0]
    assert order == pytest.approx(4, abs=0.2)


def test_a_fast_decay_does_not_limit_the_step():
    assert error(1e4, 8) < 1e-5
