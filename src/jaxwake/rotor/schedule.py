"""Inputs that are constant or follow a time table."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, ScalarLike


class Schedule(eqx.Module):
    """Several channels, each linear between its rows and held beyond them."""

    times: Float[Array, "channel row"]
    values: Float[Array, "channel row"]

    @classmethod
    def constant(cls, values: Float[Array, " channel"]) -> "Schedule":
        return cls(jnp.zeros_like(values[:, None]), values[:, None])

    def __call__(self, time: ScalarLike) -> Float[Array, " channel"]:
        if self.values.shape[1] == 1:
            return self.values[:, 0]
        return jax.vmap(jnp.interp, (None, 0, 0))(time, self.times, self.values)

    def rate(self, time: ScalarLike) -> Float[Array, " channel"]:
        time = jnp.asarray(time, self.values.dtype)
        return jax.jvp(self, (time,), (jnp.ones_like(time),))[1]
