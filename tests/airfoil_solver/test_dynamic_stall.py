import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxwake import InputError
from jaxwake.airfoil import LinearPolar, naca0012
from jaxwake.airfoil.dynamic_stall import DynamicStall, attached_share

CIRCLE = np.radians(np.linspace(-180, 180, 721))
CYLINDER = LinearPolar(0.0, 0.5)


@jax.jit
def respond(polar, state, alpha):
    """Everything that the model computes, side by side."""
    model = DynamicStall(stall_damping=6.0)
    rate, target = model.relaxation(polar, state, alpha, 0.02, 0.3)
    loads = jnp.stack(model.coefficients(polar, state, alpha, 0.3), axis=-1)
    return jnp.concatenate([loads, rate * (target - state)], axis=-1)


def test_steady_flow_returns_the_static_polar_at_every_angle():
    @jax.jit
    def errors(polar):
        model = DynamicStall(stall_damping=6.0)
        state = model.steady_state(polar, CIRCLE, 0.3)
        loads = jnp.stack(model.coefficients(polar, state, CIRCLE, 0.3))
        target = model.relaxation(polar, state, CIRCLE, 0.0, 0.3)[1]
        return loads - jnp.stack(polar.coefficients(CIRCLE, 0.3)), target - state

    for error in errors(naca0012()):
        np.testing.assert_allclose(error, 0, atol=1e-13)


def test_continuous_round_the_circle_and_attached_flow_lifts_more():
    response = respond(naca0012(), np.tile([0.1, 1.0], (721, 1)), CIRCLE)
    np.testing.assert_allclose(response[0], response[-1], atol=1e-12)
    assert np.abs(np.diff(response[:, 0])).max() < 0.2
    stalled = 400  # 20°
    assert response[stalled, 0] > naca0012().coefficients(CIRCLE[stalled], 0.3)[0] + 0.5


def test_the_attached_share_falls_from_one_to_zero_through_stall():
    share = jax.jit(attached_share)(naca0012(), np.radians([0.0, 5.0, 40.0]))
    np.testing.assert_allclose(share, [1, 1, 0], atol=0.1)


@pytest.mark.parametrize("polar", [CYLINDER, naca0012()], ids=["cylinder", "naca0012"])
def test_gradients_are_finite(polar):
    state = np.zeros((721, 2))
    gradients = jax.jit(jax.grad(lambda *x: respond(polar, *x).sum(), (0, 1)))(state, CIRCLE)
    assert all(np.isfinite(gradient).all() for gradient in gradients)


def test_a_cylinder_keeps_its_static_data():
    response = respond(CYLINDER, np.tile([0.4, 0.2], (721, 1)), CIRCLE)
    np.testing.assert_array_equal(response[:, :3], np.tile([0, 0.5, 0], (721, 1)))


def test_a_lag_must_be_positive():
    with pytest.raises(InputError, match="separation_lag is 0"):
        DynamicStall(separation_lag=0)
