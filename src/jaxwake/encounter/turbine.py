"""A wind turbine at one operating point, and how its tip vortices age."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

Scalar = Float[Array, ""]


def tip_circulation(
    thrust_coefficient: Scalar, wind_speed: Scalar, omega: Scalar, blades: int
) -> Scalar:
    """Γ₀ = π V² C_T / (N Ω): uniformly loaded blades that carry the thrust ½ ρ V² π R² C_T."""
    return jnp.pi * wind_speed**2 * thrust_coefficient / (blades * omega)


class Turbine(eqx.Module):
    """In SI units. An age is the angle that the rotor has turned since it shed the vortex."""

    blades: int = eqx.field(static=True)
    radius: Scalar
    omega: Scalar
    wind_speed: Scalar
    circulation: Scalar  # of a tip vortex as it leaves the blade
    core_radius: Scalar  # likewise
    core_growth: Scalar  # of the core radius squared, in R² per second
    decay: Scalar  # of the circulation, per radian

    @property
    def advance(self) -> Scalar:
        """How far the wind carries the wake in one radian of age."""
        return self.wind_speed / self.omega

    def aged(self, age: Float[ArrayLike, "*age"]) -> tuple[Float[Array, "*age"], ...]:
        """The circulation and the core radius (van der Wall et al., equation 5)."""
        grown = self.core_growth * self.radius**2 * age / self.omega
        return self.circulation * jnp.exp(-self.decay * age), jnp.sqrt(self.core_radius**2 + grown)
