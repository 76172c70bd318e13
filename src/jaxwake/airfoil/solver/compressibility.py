"""The Kármán–Tsien correction (Tsien, J. Aeronaut. Sci. 6, 1939), for wholly subsonic flow."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

LARGEST_MACH = 0.7


def correct_speed(speed: Array, mach: ArrayLike) -> Array:
    factor = mach**2 / (1 + jnp.sqrt(1 - mach**2)) ** 2
    return speed * (1 - factor) / (1 - _short_of_pole(factor * speed**2))


def correct_pressure(cp: Array, mach: ArrayLike) -> Array:
    beta = jnp.sqrt(1 - mach**2)
    return cp / (beta * (1 - _short_of_pole(-(mach**2) * cp / (2 * beta * (1 + beta)))))


def sonic_pressure(mach: float) -> float:
    """The cp at which air reaches the speed of sound; `mach` is positive."""
    return (((2 + 0.4 * mach**2) / 2.4) ** 3.5 - 1) / (0.7 * mach**2)


def _short_of_pole(x: Array) -> Array:
    """x in subsonic flow, but never 1: the rule's pole lies far beyond the sonic speed."""
    return x / (1 + (x / 0.6) ** 6) ** (1 / 6)
