"""Checks on the arguments that the jobs share."""

from numbers import Integral
from typing import Any

import equinox as eqx
import jax

from jaxwake.api.result import Result
from jaxwake.case.case import Case
from jaxwake.dynamics.start import initial_state
from jaxwake.errors import InputError


def check_case(case: Any) -> None:
    if not isinstance(case, Case):
        raise InputError(f"expected a case, got a {type(case).__name__}; make one with load_case.")


def check_count(name: str, value: Any, least: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or value < least:
        raise InputError(f"{name} is {value!r}; give a whole number, {least} or more.")
    return int(value)


@eqx.filter_jit
def _any_state(blueprint: Any) -> Any:
    return initial_state(blueprint.system())


def check_start(start: Any, case: Case) -> None:
    if not isinstance(start, Result):
        raise InputError(f"start is a {type(start).__name__}; give a result of simulate or solve.")
    needed = [
        leaf.shape for leaf in jax.tree.leaves(eqx.filter_eval_shape(_any_state, case.blueprint))
    ]
    grids = [c.blueprint.layout.per_turn for c in (case, start.case)]
    if [leaf.shape[1:] for leaf in jax.tree.leaves(start.frames)] != needed or grids[0] != grids[1]:
        raise InputError(
            "start has other states than this case; keep the blades, the flapping and the wake's "
            "turns, step_deg, stations and filaments alike."
        )
