"""The package's exceptions and warnings."""

import difflib
import importlib
import inspect
import warnings
from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

_NOT_THE_CALLER = "jaxwake", "jax", "equinox"


class InputError(ValueError):
    """Input that cannot be used. The message names the place, the cause and what to try."""


class MissingExtra(InputError, ImportError):
    """An optional library is not installed."""


class SolverError(RuntimeError):
    """A computation failed, and has no result in which to say so."""


class JaxwakeWarning(UserWarning):
    """The computation goes on, but the user should know."""


def warn(message: str) -> None:
    """The warning names the caller's line, not one of the package's or of JAX's."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_CALLER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, JaxwakeWarning, stacklevel=level)


def require(module: str, extra: str) -> Any:
    """Import the library behind an optional feature."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise MissingExtra(f'this needs {module}: pip install "jaxwake[{extra}]".') from None


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown `name`: its nearest match, or else all choices."""
    choices = sorted(known)
    nearest = difflib.get_close_matches(name.lower(), choices, n=1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(choices)}."


def check_choice(name: str, value: Any, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}; {suggest(str(value), choices)}")


def check_count(name: str, value: Any, least: int) -> int:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or value < least:
        raise InputError(f"{name} is {value!r}; give a whole number, {least} or more.")
    return int(value)


def key_as_attribute(holder: Any, table: str, name: str) -> Any:
    """The `__getattr__` of an object that offers each key of its dictionary `table`."""
    values = vars(holder).get(table, {})
    if name not in values:
        raise AttributeError(f"{type(holder).__name__} has no {name!r}; it has {', '.join(values)}")
    return values[name]


def check_version(path: Any, version: float, latest: int) -> None:
    if version > latest:
        raise InputError(
            f"{path}: has format version {version:g}, but this jaxwake reads up to {latest}; "
            "upgrade jaxwake."
        )
