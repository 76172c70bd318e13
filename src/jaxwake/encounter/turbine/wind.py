"""A turbine's wake as an aircraft meets it."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, ScalarLike

from jaxwake.dynamics.wind import Wind
from jaxwake.encounter.turbine.presets import Keys, with_turbine_preset
from jaxwake.encounter.turbine.wakes import (
    HelixWake,
    Points,
    Scalar,
    StraightWake,
    Turbine,
    TurbineWake,
    tip_circulation,
)
from jaxwake.errors import warn
from jaxwake.vectors import rotation, turn
from jaxwake.vortex import Core


def aircraft_axes(heading: ScalarLike) -> Float[Array, "3 3"]:
    """Aft, starboard and up as columns, in the wake's axes. Heading zero faces the turbine."""
    return rotation(2, -jnp.asarray(heading))


class WakeWind(Wind):
    """The wake around a hub that is at `offset`, in the wake's axes, at the time `arrival`."""

    wake: TurbineWake
    distance: Scalar
    offset: Float[Array, "3"]
    heading: Scalar
    travel: Float[Array, "3"]  # the hub's velocity through the air, in its own level axes
    arrival: Scalar
    strength: Scalar  # a factor; zero gives still air without a new compilation
    frozen: bool = eqx.field(static=True)  # the field stays as it is at time zero

    def _hub(self, time: ScalarLike) -> tuple[Float[Array, "3"], Scalar]:
        """Where the hub is, and the time since `arrival`."""
        since = jnp.asarray(0.0 if self.frozen else time) - self.arrival
        return self.offset + since * turn(aircraft_axes(self.heading), self.travel), since

    def __call__(self, position: Points, time: Scalar) -> Points:
        axes, (hub, since) = aircraft_axes(self.heading), self._hub(time)
        points = hub[None] + turn(axes, position)
        velocity = self.wake.velocity(points, self.distance, since, centre=hub[0])
        return self.strength * turn(axes.T, velocity)

    @property
    def steady(self) -> bool:
        return self.frozen

    def check_reach(self, start: float, end: float) -> None:
        for hub, since in map(self._hub, (start, end)):
            if not jnp.all(self.wake.covers(hub[0], self.distance, since, centre=hub[0])):
                warn(
                    "the rotor leaves the stored wake, and meets only its far field from there. "
                    + self.wake.remedy
                )
                return


CORE_OVER_TIP_CHORD = 0.05


def build_turbine(table: Keys) -> Turbine:
    omega, wind = table["rpm"] * jnp.pi / 30, table["wind_speed"]
    if "circulation" in table:
        circulation = table["circulation"]
    else:
        circulation = tip_circulation(table["thrust_coefficient"], wind, omega, table["blades"])
    core = table.get("core_radius", CORE_OVER_TIP_CHORD * table.get("tip_chord", 0))
    values = (table["radius"], omega, wind, table["circulation_ratio"] * circulation, core)
    ageing = (table["core_growth"], table["decay"])
    return Turbine(table["blades"], *map(jnp.asarray, values + ageing))


def build_turbine_wake(table: Keys, core: Core) -> TurbineWake:
    turbine = build_turbine(table)
    if table["wake"] == "straight":
        return StraightWake(turbine, core)
    return HelixWake(turbine, core, table["turns"], table["segments_per_turn"])


def turbine_wind(table: Keys, core: Core, travel: Float[Array, "3"]) -> WakeWind:
    """`[wind.turbine]`, for a hub that moves through the air at `travel`, in its level axes."""
    return WakeWind(
        wake=build_turbine_wake(with_turbine_preset(table), core),
        distance=table["distance"],
        offset=table["offset"],
        heading=jnp.radians(table["heading_deg"]),
        travel=travel,
        arrival=table["arrival"],
        strength=jnp.ones(()),
        frozen=table["frozen"],
    )
