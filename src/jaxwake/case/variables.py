"""Keys of a case as one vector of bounded variables."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import ArrayLike

from jaxwake.analysis.design.descent import Point
from jaxwake.case.case import Case
from jaxwake.case.file import naming_keys
from jaxwake.case.keys import full_keys
from jaxwake.case.trim import trim_plan
from jaxwake.errors import InputError

Bounds = tuple[ArrayLike, ArrayLike]


def check_bounds(name: str, bounds: Any) -> tuple[np.ndarray, np.ndarray]:
    try:
        low, high = np.broadcast_arrays(*(np.asarray(bound, float) for bound in bounds))
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected bounds (low, high), got {bounds!r}.") from None
    if not np.isfinite([low, high]).all() or np.any(low > high):
        raise InputError(
            f"{name}: the bounds are {low.tolist()} and {high.tolist()}; give finite ones, the "
            "lower first. They set the variable's scale too."
        )
    return low, high


def _free_part(value: np.ndarray) -> np.ndarray:
    """A table's first column is its radius or time, which stays."""
    return value[..., 1] if value.ndim > 1 else value


def _with_free_part(value: np.ndarray, part: Any) -> np.ndarray:
    if value.ndim < 2:
        return part
    return np.stack([value[..., 0], part], axis=-1)


def _first_value(case: Case, key: str, low: np.ndarray) -> np.ndarray:
    blueprint = case.blueprint
    full = full_keys(key, 1)[0]
    if full in dict(blueprint.options):
        raise InputError(f"{key}: is not a continuous value, so it cannot be varied.")
    if full in blueprint.values:
        return np.asarray(blueprint.values[full])
    case.set({key: low})  # names an unknown key
    if "controls." not in key:
        raise InputError(f"{key}: is not set in this case; give it a first value with set.")
    return np.asarray(blueprint.value(key)) + np.zeros(low.shape)


@dataclass(frozen=True)
class Variables:
    case: Case  # with every key at its first value
    first: dict[str, np.ndarray]  # as the case holds them, so a table is whole
    start: Point
    low: Point
    high: Point

    @classmethod
    def of(cls, case: Case, bounds: Mapping[str, Bounds]) -> "Variables":
        if not isinstance(bounds, Mapping) or not bounds:
            raise InputError('give keys and their bounds, as in {"rotor.twist_deg": (-20, 0)}.')
        rotors = len(case.blueprint.airfoils)
        with naming_keys(rotors, case.source.name):
            _, controls = trim_plan(case.blueprint.settings)
        trimmed = {full for key in controls for full in full_keys(key, rotors)}
        first, rows = {}, []
        for key, given in bounds.items():
            if trimmed & set(full_keys(key, rotors)):
                raise InputError(f"{key}: the trim adjusts it already; remove one of the two.")
            low, high = check_bounds(key, given)
            first[key] = value = _first_value(case, key, low)
            start = _free_part(value)
            if low.shape not in ((), start.shape):
                raise InputError(
                    f"{key}: has {start.size} values but {low.size} pairs of bounds; give one "
                    "pair for all, or one for each."
                )
            start, low, high = np.broadcast_arrays(start, low, high)
            if np.any((start < low) | (start > high)):
                raise InputError(
                    f"{key}: starts at {start.round(6).tolist()}, outside its bounds; widen "
                    "them, or set a first value within them."
                )
            for bound in (low, high):
                case.set({key: _with_free_part(value, bound)})  # the case must allow it
            rows.append([start.ravel(), low.ravel(), high.ravel()])
        start, low, high = map(np.concatenate, zip(*rows, strict=True))
        if np.all(low == high):
            raise InputError("every lower bound equals its upper one, so nothing can be varied.")
        return cls(case.set(first), first, start, low, high)

    def split(self, points: Any) -> dict[str, Any]:
        """The last axis of `points`, by key."""
        parts, used = {}, 0
        for key, value in self.first.items():
            like = _free_part(value)
            parts[key] = points[..., used : used + like.size].reshape(
                points.shape[:-1] + like.shape
            )
            used += like.size
        return parts

    def values(self, point: Point) -> dict[str, np.ndarray]:
        """What `case.set` takes."""
        return {k: _with_free_part(self.first[k], part) for k, part in self.split(point).items()}

    def case_at(self, point: Any) -> Case:
        """The wake keeps its first grid, so that the objective has no jumps."""
        increments = {
            key: part[..., None] if self.first[key].ndim > 1 else part
            for key, part in self.split(point - self.start).items()
        }
        return Case(self.case.blueprint.shifted(increments), self.case.source)
