"""From an encounter's completed tables to its models."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxwake.case.validate import Tables
from jaxwake.case.wake import CORES
from jaxwake.encounter.aircraft.aircraft import Aircraft, Disc
from jaxwake.encounter.aircraft.blade_element import BladeElementRotor, DiscGrid
from jaxwake.encounter.aircraft.closed_form import ClosedFormRotor
from jaxwake.encounter.aircraft.helicopter import GRAVITY, Helicopter, TrimmedHelicopter
from jaxwake.encounter.aircraft.strip import Wing, helmbold_lift_slope
from jaxwake.encounter.stored_wake import StoredWake
from jaxwake.encounter.turbine.wakes import Points, TurbineWake
from jaxwake.encounter.turbine.wind import build_turbine_wake
from jaxwake.piecewise import maximum


def wake_of(settings: Tables) -> TurbineWake:
    """A free wake has been solved by now, and is under `turbine.case`."""
    turbine = settings["turbine"]
    if turbine["wake"] == "free":
        stored: StoredWake = turbine["case"]
        return stored.scaled(turbine["circulation_ratio"])
    return build_turbine_wake(turbine, CORES[turbine["core"]])


def _wing(wing: Tables) -> Wing:
    span, speed, aspect = wing["span"], wing["speed"], wing["aspect_ratio"]
    if "max_roll_moment" in wing:
        most = wing["max_roll_moment"] / (wing["density"] / 2 * speed**2 * span**3 / aspect)
    else:
        most = wing["max_roll_coefficient"]
    slope = wing.get("lift_slope", helmbold_lift_slope(aspect))
    return Wing(span, speed, slope, most, wing["strips"])


def _disc(rotor: Tables) -> Disc:
    lock_number = rotor.get("lock_number")
    if "flap_inertia" in rotor:
        aerodynamic = rotor["density"] * rotor["lift_slope"] * rotor["chord"] * rotor["radius"] ** 4
        lock_number = aerodynamic / rotor["flap_inertia"]
    return Disc(
        radius=rotor["radius"],
        omega=rotor["rpm"] * jnp.pi / 30,
        speed=rotor["speed"],
        root=rotor["root"],
        tip=rotor["tip"],
        margin=jnp.radians(rotor["control_margin_deg"]),
        lock_number=lock_number,
        flap_frequency=rotor["flap_frequency"],
        handedness=1 if rotor["sense"] == "anticlockwise" else -1,
    )


def aircraft_of(table: Tables) -> Aircraft:
    if table["model"] == "strip":
        return _wing(table)
    disc = _disc(table)
    if table["model"] == "closed_form":
        return ClosedFormRotor(disc)
    grid = DiscGrid.of(disc, table["stations"], table["azimuths"])
    if table["model"] == "blade_element":
        return BladeElementRotor(disc, grid)
    named_alike = ("blades", "chord", "lift_slope", "mass", "density", "hub_height", "tail_rotor")
    helicopter = Helicopter(
        disc=disc,
        grid=grid,
        twist=jnp.radians(table["twist_deg"]),
        drag_coefficient=table["cd0"],
        **{name: table[name] for name in named_alike},
    )
    return TrimmedHelicopter.of(helicopter)


def path_of(settings: Tables, wake: TurbineWake) -> tuple[Float[Array, " point"], Points]:
    """Each point's position along the path, from where that is nearest the origin, and itself."""
    path, aircraft = settings["path"], settings["aircraft"]
    if "start" in path:
        start, end = path["start"], path["end"]
    else:
        span = aircraft["span"] if "span" in aircraft else 2 * aircraft["radius"]
        end = maximum(span, wake.spacing / 2) * np.array([1.0, 0.0, 0.0])
        start = -end
    points = jnp.linspace(start, end, path["points"])
    direction = (end - start) / jnp.linalg.norm(end - start)
    return jnp.sum(points * direction[None], axis=1), points


def rotor_tables(settings: Tables) -> dict[str, Any]:
    """The aircraft's rotor as a rotor case, trimmed to its weight with a level disc.

    The wake makes its own tip loss, so the blades lift to the tip.
    """
    given = settings["aircraft"]
    named_alike = ("blades", "radius", "rpm", "chord", "twist_deg", "sense")
    flapping = [name for name in ("lock_number", "flap_inertia") if name in given]
    spring = ["flap_frequency"] if flapping else []
    level = ("flap_cos_deg", "flap_sin_deg") if flapping else ("roll_moment", "pitch_moment")
    thrust, tip_speed = GRAVITY * given["mass"], given["rpm"] * np.pi / 30 * given["radius"]
    ct = thrust / (given["density"] * np.pi * (given["radius"] * tip_speed) ** 2)
    solidity = given["blades"] * given["chord"] / (np.pi * given["radius"])
    inflow = ct / (2 * (ct / 2 + (given["speed"] / tip_speed) ** 2) ** 0.5)
    collective = 6 * ct / (solidity * given["lift_slope"]) + 1.5 * inflow
    return {
        "rotor": {name: given[name] for name in (*named_alike, *flapping, *spring)}
        | {
            "root_cutout": given["root"],
            "airfoil": {"lift_slope": given["lift_slope"], "cd0": given["cd0"]},
        },
        "flight": {"speed": given["speed"], "density": given["density"]},
        "controls": {"collective_deg": collective * 180 / np.pi},
        "trim": {"thrust": thrust} | dict.fromkeys(level, 0.0),
        "wake": settings.get("wake", {}),
    }
