"""A differentiable free-vortex rotor simulator.

Importing the package turns on JAX's 64-bit mode. The names below load on first use, so that
the command line can answer `--help` and refuse a bad case without starting JAX.
"""

import importlib
import os
import sys
from typing import Any

from jaxwake.errors import InputError, JaxwakeWarning, SolverError

__version__ = "0.1.0"

if "jax" in sys.modules:
    sys.modules["jax"].config.update("jax_enable_x64", True)
else:
    os.environ["JAX_ENABLE_X64"] = "1"

_HOMES = {
    "Case": "jaxwake.case.case",
    "History": "jaxwake.api.simulate",
    "Solution": "jaxwake.api.solve",
    "StateSpace": "jaxwake.api.linear_statespace",
    "Wind": "jaxwake.dynamics.wind",
    "fit_core": "jaxwake.api.fit",
    "fit_wake_core": "jaxwake.api.wake_fit",
    "implicit_model": "jaxwake.api.implicit",
    "integrate_implicit": "jaxwake.api.implicit",
    "induced_velocity": "jaxwake.vortex",
    "linearize": "jaxwake.api.linearize",
    "load_case": "jaxwake.case.case",
    "load_encounter": "jaxwake.api.encounter",
    "load_linear": "jaxwake.api.linear_statespace",
    "load_result": "jaxwake.io.results",
    "optimise": "jaxwake.api.optimise",
    "optimise_blade": "jaxwake.api.design",
    "optimise_harmonics": "jaxwake.api.design",
    "optimise_trim": "jaxwake.api.design",
    "read_coordinates": "jaxwake.io.coordinates",
    "read_polar": "jaxwake.io.polars",
    "simulate": "jaxwake.api.simulate",
    "solve": "jaxwake.api.solve",
    "sweep": "jaxwake.api.sweep",
}
_SUBPACKAGES = ("airfoil", "encounter", "vortex")

__all__ = ["InputError", "JaxwakeWarning", "SolverError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"jaxwake.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'jaxwake' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBPACKAGES])
