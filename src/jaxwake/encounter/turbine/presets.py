"""The turbines and aircraft that an encounter can name, and how a user's keys combine with them.

The values are those of van der Wall, Fischenberg, Lehmann and van der Wall, "Impact of Wind
Energy Rotor Wakes on Fixed-Wing Aircraft and Helicopters", unless a comment says otherwise.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxwake.errors import warn
from jaxwake.tracing import is_traced

Keys = Mapping[str, Any]

# The speeds and the 7 MW thrust coefficient follow from the published circulations.
_AT_TEN = {"blades": 3, "wind_speed": 10.0}
TURBINES: dict[str, Keys] = {
    "3mw": _AT_TEN | {"radius": 56.5, "rpm": 12.0, "thrust_coefficient": 0.764, "tip_chord": 1.0},
    "7mw": _AT_TEN
    | {"radius": 77.0, "rpm": 10.0, "thrust_coefficient": 0.9857, "tip_chord": 1.363},
}

AIRCRAFT: dict[str, Keys] = {
    "ka8b": {
        "model": "strip",
        "span": 15.0,
        "speed": 17.0,
        "aspect_ratio": 15.9,
        "max_roll_coefficient": 0.1,
        "strips": 16,
    },
    "bo105_disc": {
        "model": "strip",
        "span": 10.0,
        "speed": 20.0,
        "aspect_ratio": 4 / math.pi,
        "max_roll_moment": 20000.0,  # 2500 N m per degree over 8°
        "strips": 16,
    },
    "bo105": {
        "model": "closed_form",
        "radius": 4.91,
        "rpm": 424.0,
        "blades": 4,
        "chord": 0.27,
        "root": 0.25,
        "tip": 0.97,
        "mass": 2200.0,
        "speed": 10 / 3.6,
        # The paper gives none of these; they are typical of the type.
        "lift_slope": 6.113,
        "cd0": 0.01,
        "twist_deg": math.degrees(-0.14),
        "flap_inertia": 231.7,
        "flap_frequency": math.sqrt(1.248),
        "hub_height": 1.48,
        "tail_rotor": [6.0, 1.72],
    },
}

# Ways to say the same thing: a table gives one key of each pair at most.
PAIRS = (
    ("thrust_coefficient", "circulation"),
    ("tip_chord", "core_radius"),
    ("max_roll_coefficient", "max_roll_moment"),
    ("lock_number", "flap_inertia"),
)
TURBINE_NEEDS = ("radius", "rpm", "wind_speed", "thrust_coefficient", "tip_chord")


def same_as(name: str) -> tuple[str, ...]:
    """`name` and its alternative, if it has one."""
    return next((pair for pair in PAIRS if name in pair), (name,))


def over(given: Keys, fallback: Keys) -> dict[str, Any]:
    """`given`, and what `fallback` adds to it. Physical values become arrays."""
    return {
        name: np.asarray(value) if isinstance(value, float | list) else value
        for name, value in fallback.items()
        if not any(other in given for other in same_as(name))
    } | dict(given)


def with_turbine_preset(turbine: Keys) -> dict[str, Any]:
    return over(over(turbine, TURBINES.get(turbine.get("preset", ""), {})), {"blades": 3})


def find_gap(table: Keys, needs: tuple[str, ...]) -> tuple[str, str] | None:
    """The first key that is missing or given twice over, and what to say about it."""
    for first, second in PAIRS:
        if first in table and second in table:
            return second, f"give either this or {first}, not both"
    for name in needs:
        if not any(other in table for other in same_as(name)):
            return name, f"missing; give {' or '.join(same_as(name))}, or a preset"
    return None


def check_turbine(given: Keys) -> None:
    """For `[wind.turbine]`, whose parser names the table."""
    if gap := find_gap(with_turbine_preset(given), TURBINE_NEEDS):
        raise ValueError(": ".join(gap))
    advise_on_turbine(given, "wind.turbine")


def advise_on_turbine(given: Keys, place: str) -> None:
    speed = given.get("wind_speed", _AT_TEN["wind_speed"])
    own = "rpm" in given and any(name in given for name in same_as("circulation"))
    if "preset" in given and not own and not is_traced(speed) and speed != _AT_TEN["wind_speed"]:
        warn(
            f"{place}.wind_speed: the preset's rpm and thrust_coefficient hold at 10 m/s; give "
            "both for this wind."
        )
