"""Checks on the arguments that the jobs share."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import jax
from jaxtyping import Array

from jaxwake.analysis.memory import check_frames_fit
from jaxwake.api.result import Result
from jaxwake.case.blueprint import prepare
from jaxwake.case.case import Case
from jaxwake.dynamics.system import State
from jaxwake.errors import InputError, suggest


def check_case(case: Any) -> None:
    if not isinstance(case, Case):
        raise InputError(f"expected a case, got a {type(case).__name__}; make one with load_case.")


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}; {suggest(str(value), choices)}")


def check_count(name: str, value: Any, least: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or value < least:
        raise InputError(f"{name} is {value!r}; give a whole number, {least} or more.")
    return int(value)


def _check_shapes(state: State, needed: State, same_step: bool) -> None:
    shapes = [[leaf.shape for leaf in jax.tree.leaves(tree)] for tree in (state, needed)]
    if shapes[0] != shapes[1] or not same_step:
        raise InputError(
            "start has other states than this case; keep the blades, the flapping and the wake's "
            "turns, step_deg, stations and filaments alike."
        )


def check_room(case: Case, frames: int, instead: str) -> None:
    layout, blades = case.blueprint.layout, sum(rotor["blades"] for rotor in case["rotors"])
    check_frames_fit(
        4 * blades * (layout.filaments * layout.markers + layout.stations), frames, instead
    )


def starting_point(start: Any, case: Case, at_end: bool = True) -> tuple[Array, State]:
    """The time and state of a result's last frame, or else its first, checked to suit `case`."""
    needed, per_turn = prepare(case.blueprint)[1], case.blueprint.layout.per_turn
    if not isinstance(start, Result):
        from jaxwake.api.restart import is_stored_run, stored_state

        if not is_stored_run(start):
            kind = type(start).__name__
            raise InputError(f"start is a {kind}; give a result of simulate or solve.")
        state = stored_state(start, needed)
        same = round(360 / float(start.age[1])) == per_turn and start.sizes["rotor"] == len(needed)
        _check_shapes(state, needed, same)
        return start.state_azimuth.data, state
    time, state = jax.tree.map(lambda x: x[-1 if at_end else 0], (start.frame_times, start.frames))
    _check_shapes(state, needed, start.case.blueprint.layout.per_turn == per_turn)
    return time, state
