"""A case's airfoils: loading the files that it names, and blending them along the blade."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.airfoil import LinearPolar, Polar, blend_polars, naca0012, stack_polars
from jaxwake.airfoil.blend import PolarStack
from jaxwake.io.polars import parse_polar

Loaded = Polar | PolarStack | None  # None: the setting itself holds the section


def _linear(given: dict[str, Any]) -> LinearPolar:
    zero_lift_angle = given["zero_lift_deg"] * (jnp.pi / 180)
    return LinearPolar(given["lift_slope"], given["cd0"], zero_lift_angle, given["cd2"])


@lru_cache(maxsize=256)
def _parsed(text: str, name: str) -> Polar:
    with jax.ensure_compile_time_eval():
        return parse_polar(text, name)


def load_airfoils(airfoil: Any, text_of: Callable[[str], str]) -> Loaded:
    """Read what a rotor's `airfoil` setting names; `text_of` gives a file's content."""

    def load(one: Any) -> Polar:
        if isinstance(one, str):
            default = one.lower().replace(" ", "") == "naca0012"
            return naca0012() if default else _parsed(text_of(one), one)
        return _linear(one) if isinstance(one, dict) else one

    if isinstance(airfoil, list):
        with jax.ensure_compile_time_eval():
            return stack_polars([load(one) for _, one in airfoil])
    return load(airfoil) if isinstance(airfoil, str) else None


def polar_along_span(airfoil: Any, loaded: Loaded, radii: Float[Array, " station"]) -> Polar:
    """The blade's sections at `radii`."""
    if isinstance(loaded, PolarStack):
        places = jnp.array([place for place, _ in airfoil])
        hats = jax.vmap(lambda row: jnp.interp(radii, places, row), out_axes=1)
        return blend_polars(loaded, hats(jnp.eye(len(airfoil))))
    if loaded is not None:
        return loaded
    return _linear(airfoil) if isinstance(airfoil, dict) else airfoil
