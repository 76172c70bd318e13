"""From a checked turbine table to its wake, and to the wind that a rotor case feels."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.case.encounter_presets import with_turbine_preset
from jaxwake.case.validate import Tables
from jaxwake.encounter.turbine import Turbine, tip_circulation
from jaxwake.encounter.wakes import HelixWake, StraightWake, TurbineWake
from jaxwake.encounter.wind import WakeWind
from jaxwake.vortex import Core

CORE_OVER_TIP_CHORD = 0.05


def build_turbine(table: Tables) -> Turbine:
    omega, wind = table["rpm"] * jnp.pi / 30, table["wind_speed"]
    if "circulation" in table:
        circulation = table["circulation"]
    else:
        circulation = tip_circulation(table["thrust_coefficient"], wind, omega, table["blades"])
    core = table.get("core_radius", CORE_OVER_TIP_CHORD * table.get("tip_chord", 0))
    values = (table["radius"], omega, wind, table["circulation_ratio"] * circulation, core)
    ageing = (table["core_growth"], table["decay"])
    return Turbine(table["blades"], *map(jnp.asarray, values + ageing))


def build_wake(table: Tables, core: Core) -> TurbineWake:
    turbine = build_turbine(table)
    if table["wake"] == "straight":
        return StraightWake(turbine, core)
    return HelixWake(turbine, core, table["turns"], table["segments_per_turn"])


def turbine_wind(table: Tables, core: Core, travel: Float[Array, "3"]) -> WakeWind:
    """`[wind.turbine]`, for a hub that moves through the air at `travel`, in its level axes."""
    return WakeWind(
        wake=build_wake(with_turbine_preset(table), core),
        distance=table["distance"],
        offset=table["offset"],
        heading=jnp.radians(table["heading_deg"]),
        travel=travel,
        arrival=table["arrival"],
        strength=jnp.ones(()),
        frozen=table["frozen"],
    )
