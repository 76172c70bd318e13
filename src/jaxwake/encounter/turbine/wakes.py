"""A turbine's wake as a velocity field.

The wake's axes have x downwind and z up, and drift with the wind. At time zero their origin lies
on a tip vortex at the top of the wake, `distance` behind the turbine.
"""

from abc import abstractmethod

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, ScalarLike

from jaxwake.piecewise import maximum
from jaxwake.vortex import Core, induced_velocity

Points = Float[Array, "point 3"]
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


class TurbineWake(eqx.Module):
    @abstractmethod
    def velocity(
        self, points: Points, distance: Scalar, time: ScalarLike = 0.0, centre: ScalarLike = 0.0
    ) -> Points:
        """The induced velocity in m/s. An endless wake is summed around x = `centre`."""

    @abstractmethod
    def core_radius(self, distance: Scalar) -> Scalar:
        """Of the tip vortex there."""

    @property
    @abstractmethod
    def spacing(self) -> Scalar:
        """From one tip vortex to the next; zero if there is only one."""

    def covers(
        self,
        x: Float[Array, "*point"],
        distance: Scalar,
        time: ScalarLike = 0.0,
        centre: ScalarLike = 0.0,
    ) -> Bool[Array, "*point"]:
        """Whether `velocity` holds at these x, clear of where the wake is cut off."""
        return jnp.ones(jnp.shape(x), bool)

    @property
    def remedy(self) -> str:
        """What to tell a user who has left the part that is covered."""
        return ""


class StraightWake(TurbineWake):
    """One endless straight vortex along y, in place of the nearest turn of the helix."""

    turbine: Turbine
    core: Core = eqx.field(static=True)

    def vortex(self, distance: Scalar) -> tuple[Scalar, ...]:
        """Its circulation and core radius."""
        return self.turbine.aged(maximum(distance, 0) / self.turbine.advance)

    def velocity(
        self, points: Points, distance: Scalar, time: ScalarLike = 0.0, centre: ScalarLike = 0.0
    ) -> Points:
        circulation, radius = self.vortex(distance + self.turbine.wind_speed * time)
        x, z = points[:, 0], points[:, 2]
        rate = circulation / (2 * jnp.pi) * self.core.inverse_square(x**2 + z**2, radius**2)
        return jnp.stack([rate * z, jnp.zeros_like(x), -rate * x], axis=1)

    def core_radius(self, distance: Scalar) -> Scalar:
        return self.vortex(distance)[1]

    @property
    def spacing(self) -> Scalar:
        return jnp.zeros(())


class HelixWake(TurbineWake):
    """One helical tip vortex per blade, which moves with the wind and does not expand.

    The turbine turns clockwise as seen from upwind. There is no root vortex.
    """

    turbine: Turbine
    core: Core = eqx.field(static=True)
    turns: int = eqx.field(static=True)
    per_turn: int = eqx.field(static=True)  # segments

    def _window(
        self, distance: Scalar, time: ScalarLike, centre: ScalarLike
    ) -> tuple[Scalar, Scalar]:
        """The origin's age, and the age relative to that at which the summed turns begin."""
        age = distance / self.turbine.advance + self.turbine.omega * time
        return age, maximum(centre / self.turbine.advance - np.pi * self.turns, -age)

    def velocity(
        self, points: Points, distance: Scalar, time: ScalarLike = 0.0, centre: ScalarLike = 0.0
    ) -> Points:
        turbine, step = self.turbine, 2 * np.pi / self.per_turn
        age, first = self._window(distance, time, centre)
        # A vertex stays on the origin at any distance; the two end segments take up the slack.
        inner = step * (jnp.round(first / step) + jnp.arange(1, self.turns * self.per_turn))
        older = jnp.hstack([first, inner, first + 2 * np.pi * self.turns])
        blades = 2j * np.pi / turbine.blades * np.arange(turbine.blades)
        rim = turbine.radius * jnp.asarray(np.exp(blades))[:, None] * jnp.exp(1j * older)[None]
        x = jnp.broadcast_to(turbine.advance * older, rim.shape)
        vertices = jnp.stack([x, rim.imag, rim.real - turbine.radius], axis=-1)
        circulation, radius = (
            jnp.tile(values, (turbine.blades, 1))
            for values in turbine.aged(age + (older[1:] + older[:-1]) / 2)
        )
        return induced_velocity(points, vertices, circulation, radius, self.core)

    def core_radius(self, distance: Scalar) -> Scalar:
        return self.turbine.aged(distance / self.turbine.advance)[1]

    @property
    def spacing(self) -> Scalar:
        return 2 * jnp.pi * self.turbine.advance / self.turbine.blades

    def covers(
        self,
        x: Float[Array, "*point"],
        distance: Scalar,
        time: ScalarLike = 0.0,
        centre: ScalarLike = 0.0,
    ) -> Bool[Array, "*point"]:
        age, first = self._window(distance, time, centre)
        turns = (x / self.turbine.advance - first) / (2 * np.pi)
        return ((turns >= 1) | (first <= -age)) & (turns <= self.turns - 1)

    @property
    def remedy(self) -> str:
        return "Raise turbine.turns, or move path.distance to the middle of the path."
