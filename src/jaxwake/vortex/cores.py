"""Shapes of a vortex's viscous core. Each radius is the radius of peak swirl."""

import abc
import dataclasses

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxwake.errors import InputError

# The root of exp(a) = 1 + 2a, which puts the Lamb–Oseen swirl's peak at the core radius.
OSEEN = 1.2564312086261697


class Core(abc.ABC):
    """A swirl profile. Cores are hashable and hold no arrays, so they are static under `jit`."""

    @abc.abstractmethod
    def inverse_square(
        self, distance_squared: Float[Array, "..."], radius_squared: Float[Array, "..."]
    ) -> Float[Array, "..."]:
        """What replaces 1/h² at a distance h from the axis. The two are never both zero."""

    def smoothed_square(
        self, distance_squared: Float[Array, "..."], radius_squared: Float[Array, "..."]
    ) -> Float[Array, "..."]:
        """What replaces h². Sums use it to take one division for each pair."""
        return 1 / self.inverse_square(distance_squared, radius_squared)

    def swirl_speed(
        self, circulation: ArrayLike, distance: ArrayLike, radius: ArrayLike
    ) -> Float[Array, "..."]:
        """Swirl around an infinite straight vortex: Γ/(2πh) outside the core, zero on the axis.

        The arguments broadcast, and the swirl takes the sign of `distance`.
        """
        distance, radius = jnp.asarray(distance) * 1.0, jnp.asarray(radius) * 1.0
        # Working in units of the larger length keeps the fourth powers in range.
        unit = jax.lax.stop_gradient(jnp.maximum(jnp.abs(distance), jnp.abs(radius)))
        singular = unit == 0
        unit = jnp.where(singular, 1, unit)
        distance, radius = distance / unit, jnp.where(singular, 1, radius / unit)
        shape = distance * self.inverse_square(distance**2, radius**2)
        return jnp.asarray(circulation) / (2 * jnp.pi * unit) * jnp.where(singular, 0, shape)


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class Vatistas(Core):
    """v = Γ h / (2π (h²ⁿ + a²ⁿ)^(1/n)) with n = `order`; order 1 is Scully's core.

    Source: Vatistas, Kozel and Mih (1991), Experiments in Fluids 11, 73-76.
    """

    order: int = 2

    def __post_init__(self) -> None:
        if self.order not in (1, 2):
            raise InputError(f"a Vatistas core has order 1 or 2, not {self.order!r}.")

    def inverse_square(
        self, distance_squared: Float[Array, "..."], radius_squared: Float[Array, "..."]
    ) -> Float[Array, "..."]:
        if self.order == 1:
            return 1 / (distance_squared + radius_squared)
        return jax.lax.rsqrt(distance_squared**2 + radius_squared**2)

    def smoothed_square(
        self, distance_squared: Float[Array, "..."], radius_squared: Float[Array, "..."]
    ) -> Float[Array, "..."]:
        if self.order == 1:
            return distance_squared + radius_squared
        return jnp.sqrt(distance_squared**2 + radius_squared**2)


@jax.tree_util.register_static
@dataclasses.dataclass(frozen=True)
class LambOseen(Core):
    """v = Γ (1 − exp(−1.25643 h²/a²)) / (2π h), the exact profile of a diffusing line vortex."""

    def inverse_square(
        self, distance_squared: Float[Array, "..."], radius_squared: Float[Array, "..."]
    ) -> Float[Array, "..."]:
        width = radius_squared / OSEEN
        outside = distance_squared >= 50 * width  # where the exponential is below round-off
        width = jnp.where(outside, 1, width)
        x = jnp.where(outside, 1, distance_squared / width)
        # (1 − exp(−x))/x is 0/0 on the axis, and its derivative cancels nearby.
        near = x < 0.02
        series = jnp.ones_like(x)
        for term in range(8, 1, -1):
            series = 1 - x * series * (1 / term)
        safe = jnp.where(near, 1, distance_squared)
        enclosed = jnp.where(outside, 1, -jnp.expm1(-x))
        return jnp.where(near, series / width, enclosed / safe)
