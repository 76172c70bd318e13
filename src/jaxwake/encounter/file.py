"""Encounter case files: reading and checking them, without starting JAX."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jaxwake.case.file import naming_keys, parse_tables, read_settings
from jaxwake.case.keys import with_changes
from jaxwake.case.validate import KeyProblem, Tables, exceeds, parse_table
from jaxwake.encounter import schema
from jaxwake.encounter.turbine.presets import (
    AIRCRAFT,
    TURBINE_NEEDS,
    advise_on_turbine,
    find_gap,
    over,
    same_as,
    with_turbine_preset,
)
from jaxwake.errors import InputError
from jaxwake.io.text import read_text
from jaxwake.tracing import is_traced

MAX_MAP_POINTS = 10_000_000

_ROTOR_DEFAULTS = {
    "root": 0.25,
    "tip": 0.97,
    "control_margin_deg": 8.0,
    "sense": "anticlockwise",
    "flap_frequency": 1.0,
    "twist_deg": 0.0,
    "lift_slope": 5.73,
    "cd0": 0.01,
    "stations": 40,
    "azimuths": 180,
}
_DISC = ("radius", "rpm", "speed")
NEEDS = {
    "strip": ("span", "speed", "aspect_ratio", "max_roll_coefficient"),
    "closed_form": _DISC,
    "blade_element": _DISC,
    "helicopter": (*_DISC, "blades", "chord", "mass", "lock_number", "hub_height", "tail_rotor"),
    "free_wake": (*_DISC, "blades", "chord", "mass"),
}


def require(table: Tables, needs: tuple[str, ...], place: str) -> None:
    if gap := find_gap(table, needs):
        raise KeyProblem(f"{place}.{gap[0]}", f"{gap[1]}.")


def _check_wing(wing: Tables) -> None:
    if not is_traced(wing["speed"]) and wing["speed"] == 0:
        raise KeyProblem("aircraft.speed", "must be above 0 for the strip model, got 0.")


def _check_rotor(rotor: Tables) -> None:
    if not is_traced((rotor["root"], rotor["tip"])) and rotor["root"] >= rotor["tip"]:
        raise KeyProblem("aircraft.root", f"must be below tip, which is {rotor['tip']:g}.")
    if "flap_inertia" in rotor and "chord" not in rotor:
        raise KeyProblem("aircraft.flap_inertia", "needs chord; or give lock_number instead.")
    if exceeds(rotor["speed"], rotor["rpm"] * math.pi / 30 * rotor["radius"]):
        raise KeyProblem("aircraft.speed", "exceeds the rotor's tip speed; give it in m/s.")
    if rotor["model"] == "helicopter":
        arm = rotor["tail_rotor"][0]
        if not is_traced(arm) and arm <= 0:
            raise KeyProblem("aircraft.tail_rotor", "must lie aft of the centre of gravity.")


def _aircraft(given: Tables) -> Tables:
    if "case" in given:
        unused = given.keys() - {"case", "model", "control_margin_deg", "density"}
        if unused or given.get("model", "free_wake") != "free_wake":
            raise KeyProblem(
                f"aircraft.{min(unused, default='model')}",
                'aircraft.case describes the whole rotor, for model = "free_wake"; drop one.',
            )
        return over(given, {"model": "free_wake", "control_margin_deg": 8.0})
    aircraft = over(given, AIRCRAFT.get(given.get("preset", ""), {}))
    model = aircraft.setdefault("model", "strip" if "span" in aircraft else "closed_form")
    foreign = schema.RotorKeys if model == "strip" else schema.WingKeys
    for name in foreign.model_fields:
        if name in given:
            raise KeyProblem(f"aircraft.{name}", f'does not apply to model = "{model}".')
        if name in aircraft:
            raise KeyProblem("aircraft.model", f'"{model}" does not fit "{given["preset"]}".')
    require(aircraft, NEEDS[model], "aircraft")
    aircraft = over(aircraft, {"strips": 64} if model == "strip" else _ROTOR_DEFAULTS)
    (_check_wing if model == "strip" else _check_rotor)(aircraft)
    return aircraft


def _turbine(given: Tables, model: str) -> Tables:
    usual = "free" if "case" in given else "straight" if model == "closed_form" else "helix"
    wake = given.get("wake", usual)
    if wake != "free":
        turbine = with_turbine_preset(given)
        require(turbine, TURBINE_NEEDS, "turbine")
        advise_on_turbine(given, "turbine")
        return turbine | {"wake": wake}
    if "case" not in given:
        raise KeyProblem("turbine.wake", '"free" needs turbine.case, a rotor case of a turbine.')
    for name in ("preset", "blades", *TURBINE_NEEDS, "circulation", "core_radius"):
        if name in given:
            raise KeyProblem(f"turbine.{name}", "a free wake takes this from turbine.case.")
    return given | {"wake": wake}


def _check_closed_form(turbine: Tables, path: Tables) -> None:
    for name, needed in (("wake", "straight"), ("core", "vatistas1")):
        if turbine[name] != needed:
            raise KeyProblem(
                f"turbine.{name}",
                f'the closed form needs "{needed}"; or set aircraft.model = "blade_element".',
            )
    if is_traced(path["heading_deg"]) or path["heading_deg"] % 180 != 90:
        raise KeyProblem(
            "path.heading_deg",
            'the closed form needs a fixed 90 or -90; or set aircraft.model = "blade_element".',
        )


def _check_path(path: Tables, chart: Tables) -> None:
    for name, other in (("start", "end"), ("end", "start")):
        if other in path and name not in path:
            raise KeyProblem(f"path.{name}", f"missing; give it along with {other}.")
    if "start" in path and not is_traced(path) and (path["start"] == path["end"]).all():
        raise KeyProblem("path.end", "is the same point as start; a path needs a length.")
    ends = chart["nearest"], chart.get("farthest", 5000.0)
    if not is_traced(ends) and ends[0] >= ends[1]:
        raise KeyProblem("map.nearest", f"must be below farthest, which is {ends[1]:g}.")


def complete(given: Tables) -> Tables:
    """Checked tables with their presets and defaults filled in."""
    aircraft = _aircraft(given["aircraft"])
    model = aircraft["model"]
    turbine = _turbine(given["turbine"], model)
    path = over(given["path"], {"points": 9 if model == "free_wake" else 161})
    if model == "closed_form":
        _check_closed_form(turbine, path)
    _check_path(path, given["map"])
    if "case" in aircraft and "wake" in given:
        raise KeyProblem("wake", "aircraft.case has a [wake] table of its own; give it there.")
    return given | {"turbine": turbine, "aircraft": aircraft, "path": path}


def check_job(settings: Tables, job: str) -> None:
    """Refuse a "map", "worst", "point" or "fly" that the aircraft's model cannot give."""
    aircraft = settings["aircraft"]
    if job == "fly":
        if aircraft["model"] == "strip":
            raise KeyProblem("aircraft.model", "only a rotor can be flown through in time.")
        if "case" not in aircraft:
            require(aircraft, NEEDS["free_wake"], "aircraft")
    elif aircraft["model"] == "free_wake":
        raise KeyProblem(
            "aircraft.model",
            '"free_wake" takes a solve per position; map and search with "blade_element" first.',
        )
    size = settings["map"]["distances"] * settings["path"]["points"]
    if job == "map" and size > MAX_MAP_POINTS:
        raise KeyProblem(
            "map.distances",
            f"the map would have {size:,} points, over the limit of {MAX_MAP_POINTS:,}; lower "
            "this or path.points.",
        )


def _changed(tables: Tables, changes: Mapping[str, Any]) -> Tables:
    """As for a rotor case: None removes a key, and a key displaces its alternative."""
    displaced: dict[str, None] = {}
    for key, value in changes.items():
        home, _, name = key.rpartition(".")
        if home.partition(".")[0] in ("rotor", "rotors"):
            raise KeyProblem(key, "unknown key; an encounter has [turbine] and [aircraft].")
        if value is not None:
            displaced |= {f"{home}.{other}": None for other in same_as(name) if other != name}
    changed = with_changes(tables, displaced | dict(changes))
    return {name: table for name, table in changed.items() if name != "rotors"}


def checked_tables(tables: Mapping[str, Any], changes: Mapping[str, Any] | None = None) -> Tables:
    """The keys that the user gave, checked one by one, with the fixed defaults."""
    if "rotor" in tables or "rotors" in tables:
        raise KeyProblem(
            "rotor",
            "this is a rotor case, but an encounter has [turbine] and [aircraft]; name this "
            "file in aircraft.case or turbine.case.",
        )
    return parse_table(schema.Settings, _changed(dict(tables), changes or {}))


def read_encounter(
    path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None
) -> tuple[Tables, Tables]:
    """The tables as given and as completed. The rotor cases that they name are checked too."""
    source = os.fspath(path)
    tables = parse_tables(read_text(path), source)
    with naming_keys(1, source):
        given = checked_tables(tables, changes)
        settings = complete(given)
        for home in ("turbine", "aircraft"):
            if isinstance(name := given[home].get("case"), str):
                try:
                    read_settings(Path(path).parent / name)
                except InputError as error:
                    raise KeyProblem(f"{home}.case", str(error)) from None
    return given, settings
