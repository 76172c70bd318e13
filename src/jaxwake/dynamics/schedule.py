"""Inputs that are constant or follow a time table."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, ScalarLike


class Schedule(eqx.Module):
    """Several channels, each linear between its rows and held beyond them."""

    times: Float[Array, "channel row"]  # s
    values: Float[Array, "channel row"]
    clock: Float[Array, ""]  # how much the time that it is read at grows in a second
    # More change per second, which shows in its derivative alone: an input of linear models.
    drift: Float[Array, " channel"] | None = None

    @classmethod
    def of(cls, given: ArrayLike, clock: ScalarLike) -> "Schedule":
        """From a value for each channel, or a table [[time, value], ...] for each."""
        given, clock = jnp.asarray(given, float), jnp.asarray(clock)
        if given.ndim < 2:
            return cls(jnp.zeros((given.size, 1)), given.reshape(-1, 1), clock)
        tables = given.reshape(-1, *given.shape[-2:])
        return cls(tables[..., 0], tables[..., 1], clock)

    def __call__(self, time: Float[Array, ""]) -> Float[Array, " channel"]:
        values = self.values[:, 0]
        if self.values.shape[1] > 1:
            values = jax.vmap(jnp.interp, (None, 0, 0))(time, self.times * self.clock, self.values)
        if self.drift is None:
            return values
        return values + self.drift / self.clock * (time - jax.lax.stop_gradient(time))
