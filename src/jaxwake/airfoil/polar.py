"""What every polar offers, and the simplest one."""

import abc
import math

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxwake.errors import warn
from jaxwake.tracing import is_traced

Coefficients = tuple[Float[Array, "..."], Float[Array, "..."], Float[Array, "..."]]
LiftLine = tuple[Float[Array, "..."], Float[Array, "..."]]


def broadcast_floats(*arguments: ArrayLike) -> list[Array]:
    """The arguments in one shape and one floating type; Python numbers do not widen it."""
    arrays = [jnp.asarray(argument) for argument in arguments]
    dtype = jnp.result_type(float, *arrays)
    shape = jnp.broadcast_shapes(*(array.shape for array in arrays))
    return [jnp.broadcast_to(array.astype(dtype), shape) for array in arrays]


def check_radians(alpha: ArrayLike) -> None:
    if not is_traced(alpha) and (largest := np.abs(alpha).max(initial=0)) > math.tau:
        warn(f"alpha reaches {largest:.3g}, over a whole turn: it is in radians, not degrees.")


def wrap_angle(angle: Float[Array, "..."]) -> Float[Array, "..."]:
    """The same direction within [−π, π]. An angle that is already there keeps every bit."""
    return angle - math.tau * jnp.round(angle / math.tau)


class Polar(eqx.Module):
    """Steady coefficients of a section. Arguments broadcast, and results keep their precision."""

    @abc.abstractmethod
    def coefficients(
        self, alpha: ArrayLike, mach: ArrayLike = 0.0, reynolds: ArrayLike = 1e6
    ) -> Coefficients:
        """Lift, drag and moment (quarter chord, nose up) at any angle of attack `alpha` [rad]."""

    @abc.abstractmethod
    def attached(self, mach: ArrayLike = 0.0, reynolds: ArrayLike = 1e6) -> LiftLine:
        """Lift slope [1/rad] and zero-lift angle [rad] in attached flow; zeros for a cylinder."""

    def unsteady_constant(self, name: str, default: ArrayLike) -> Float[Array, "..."]:
        """A constant that came with the polar, by its AeroDyn name ("T_f0"), or else `default`."""
        return jnp.asarray(default, dtype=float)

    def __hash__(self) -> int:
        # Equinox would hash the arrays, and so fail in `jax.jit(polar.coefficients)`.
        return id(self)


class LinearPolar(Polar):
    """A section without stall or compressibility.

    cl = a sin(α − α₀), cd = cd0 + cd2 sin²(α − α₀) and cm = cm0, where a is `lift_slope` [1/rad]
    and α₀ is `zero_lift_angle` [rad]. The sine is the flat plate's exact potential flow: it keeps
    the circulation linear in the normal velocity, also through reverse flow.
    """

    lift_slope: Float[Array, ""]
    cd0: Float[Array, ""]
    zero_lift_angle: Float[Array, ""]
    cd2: Float[Array, ""]
    cm0: Float[Array, ""]

    def __init__(
        self,
        lift_slope: ArrayLike,
        cd0: ArrayLike,
        zero_lift_angle: ArrayLike = 0.0,
        cd2: ArrayLike = 0.0,
        cm0: ArrayLike = 0.0,
    ):
        self.lift_slope = jnp.asarray(lift_slope, dtype=float)
        self.cd0 = jnp.asarray(cd0, dtype=float)
        self.zero_lift_angle = jnp.asarray(zero_lift_angle, dtype=float)
        self.cd2 = jnp.asarray(cd2, dtype=float)
        self.cm0 = jnp.asarray(cm0, dtype=float)

    def coefficients(
        self, alpha: ArrayLike, mach: ArrayLike = 0.0, reynolds: ArrayLike = 1e6
    ) -> Coefficients:
        check_radians(alpha)
        alpha, _, _ = broadcast_floats(alpha, mach, reynolds)
        slope, zero_lift, cd0, cd2, cm0 = (
            jnp.asarray(value, alpha.dtype)
            for value in (self.lift_slope, self.zero_lift_angle, self.cd0, self.cd2, self.cm0)
        )
        sine = jnp.sin(alpha - zero_lift)
        return slope * sine, cd0 + cd2 * sine**2, jnp.full_like(sine, cm0)

    def attached(self, mach: ArrayLike = 0.0, reynolds: ArrayLike = 1e6) -> LiftLine:
        mach, _ = broadcast_floats(mach, reynolds)
        return jnp.full_like(mach, self.lift_slope), jnp.full_like(mach, self.zero_lift_angle)
