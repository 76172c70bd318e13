"""A case's airfoils: loading the files that it names, and blending them along the blade."""

import re
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.airfoil import LinearPolar, Polar, blend_polars, naca0012, stack_polars
from jaxwake.airfoil.blend import PolarStack
from jaxwake.case.blade_file import PART
from jaxwake.case.validate import Tables
from jaxwake.errors import warn
from jaxwake.io.coordinates import is_coordinate_text, parse_coordinates
from jaxwake.io.polars import parse_polar
from jaxwake.tracing import is_staged, is_traced

# Every rotor gets the same polars, so that nothing jumps as its size or speed changes.
_REYNOLDS_LADDER = (1e5, 3e5, 1e6, 3e6, 9e6)

Loaded = Polar | PolarStack | None  # None: the setting itself holds the section


def _linear(given: dict[str, Any]) -> LinearPolar:
    zero_lift_angle = given["zero_lift_deg"] * (jnp.pi / 180)
    return LinearPolar(given["lift_slope"], given["cd0"], zero_lift_angle, given["cd2"])


def _computed(shape: Any, name: str) -> Polar:
    from jaxwake.io.polar_cache import computed_polar  # brings in the whole airfoil solver

    return computed_polar(shape, _REYNOLDS_LADDER, name=name)


@lru_cache(maxsize=256)
def _from_file(text: str, name: str, part: str | None) -> Polar:
    if is_coordinate_text(text):
        return _computed(parse_coordinates(text, name), name)
    return parse_polar(text, name, part)


def _named(name: str, text_of: Callable[[str], str]) -> Polar:
    digits = re.fullmatch(r"naca[ _-]?(\d{4,5})", name.lower())
    if digits and digits[1] == "0012":
        return naca0012()
    if digits:
        from jaxwake.airfoil.solver import naca

        return _computed(naca(name), name)
    file, marked, part = name.rpartition(PART)
    if marked and Path(file).suffix:
        return _from_file(text_of(file), file, part)
    return _from_file(text_of(name), name, None)


def _outside_any_trace(function: Callable[[], Polar]) -> Polar:
    """Tracing is per thread, and polars are read and computed with concrete arrays."""
    if not is_staged():
        return function()
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function).result()


def load_airfoils(rotor: Tables, text_of: Callable[[str], str]) -> Loaded:
    """Read or compute what a rotor's `airfoil` names; `text_of` gives a file's content."""
    airfoil = rotor["airfoil"]

    def load(one: Any) -> Polar:
        if isinstance(one, str):
            return _outside_any_trace(lambda: _named(one, text_of))
        return _linear(one) if isinstance(one, dict) else one

    if not isinstance(airfoil, list):
        return load(airfoil) if isinstance(airfoil, str) else None
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        polars = [load(one) for _, one in airfoil]
    if notes:
        warn("\n  ".join(dict.fromkeys(str(note.message) for note in notes)))
    with jax.ensure_compile_time_eval():
        return stack_polars(polars)


def polar_along_span(airfoil: Any, loaded: Loaded, radii: Float[Array, " station"]) -> Polar:
    """The blade's sections at `radii`."""
    if isinstance(loaded, PolarStack):
        places = jnp.array([place for place, _ in airfoil])
        hats = jax.vmap(jnp.interp, (None, None, 0), 1)(radii, places, jnp.eye(len(airfoil)))
        return blend_polars(loaded, hats)
    if loaded is not None:
        return loaded
    return _linear(airfoil) if isinstance(airfoil, dict) else airfoil


def same_airfoils(settings: Tables, others: Tables) -> bool:
    """Whether two cases' rotors load the same polars."""
    pair = [[rotor["airfoil"] for rotor in tables["rotors"]] for tables in (settings, others)]
    with jax.ensure_compile_time_eval():
        return not is_traced(pair) and bool(eqx.tree_equal(*pair))
