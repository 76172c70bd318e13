"""Checks on the arguments that the jobs share."""

from typing import Any

import equinox as eqx
import jax
from jaxtyping import Array

from jaxwake.analysis.memory import check_frames_fit
from jaxwake.analysis.periodic.symmetry import Periodic
from jaxwake.case.blueprint import prepare
from jaxwake.case.case import Case, check_case
from jaxwake.case.file import naming_keys
from jaxwake.case.symmetry import orbit_problem
from jaxwake.case.trim import CaseFamily
from jaxwake.errors import InputError
from jaxwake.results.history import History
from jaxwake.results.result import Result
from jaxwake.state import State


def check_room(case: Case, frames: int, instead: str) -> None:
    layout, blades = case.blueprint.layout, sum(rotor["blades"] for rotor in case["rotors"])
    check_frames_fit(
        4 * blades * (layout.filaments * layout.markers + layout.stations), frames, instead
    )


def starting_point(start: Any, case: Case) -> tuple[Array, State]:
    """The time and state at a run's end, or at a solution's beginning, checked to suit `case`."""
    needed = eqx.filter_eval_shape(prepare, jax.lax.stop_gradient(case.blueprint))[1]
    per_turn = case.blueprint.layout.per_turn
    if isinstance(start, Result):
        at = -1 if isinstance(start, History) else 0
        time, given = start.frame_times[at], start.case.blueprint.layout.per_turn
        parts = {(part.name, part.rotor): values[at] for part, values in start.frames.items()}
    else:
        from jaxwake.results.stored import is_stored_run, stored_state  # xarray is slow to load

        if not is_stored_run(start):
            kind = type(start).__name__
            raise InputError(f"start is a {kind}; give a result of simulate or solve.")
        time, parts = start.state_azimuth.data, stored_state(start)
        given = round(360 / float(start.age[1])) if "age" in start else per_turn
    shapes = {(part.name, part.rotor): values.shape for part, values in needed.items()}
    if given != per_turn or shapes != {key: values.shape for key, values in parts.items()}:
        raise InputError(
            "start has other states than this case; keep the blades, the flapping, any components "
            "and the wake's turns, step_deg, stations and filaments alike."
        )
    return time, needed.holding(map(parts.__getitem__, shapes))


def problem_of(case: Case, azimuths: int | None) -> tuple[CaseFamily, Periodic]:
    """`orbit_problem`, with any fault under the key that the user wrote."""
    check_case(case)
    with naming_keys(len(case.blueprint.airfoils), case.source.name):
        return orbit_problem(case.blueprint, azimuths)
