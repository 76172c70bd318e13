"""Flight through a wind turbine's wake.

The models follow van der Wall, Fischenberg, Lehmann and van der Wall, "Impact of Wind Energy
Rotor Wakes on Fixed-Wing Aircraft and Helicopters". `jaxwake.load_encounter` builds them from a
case file.
"""

from typing import Any

__all__ = ["retrim"]


def __getattr__(name: str) -> Any:
    """Loaded on first use, so that case files can be checked without starting JAX."""
    if name != "retrim":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from jaxwake.encounter.aircraft.closed_form import retrim

    return retrim
