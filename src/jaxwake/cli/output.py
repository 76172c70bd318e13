"""What commands print: results on standard output, everything else on standard error."""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table

FAILED = 1  # exit status: diverged or not converged
BAD_INPUT = 2
INTERRUPTED = 130


def say(message: str) -> None:
    print(message, file=sys.stderr)


def _plain(value: Any) -> Any:
    """`value` in JSON's own types; a number that is not finite becomes null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return [_plain(value.real), _plain(value.imag)]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def print_json(values: Mapping[str, Any]) -> None:
    print(json.dumps(_plain(values)))


def _cell(value: Any) -> str:
    value = _plain(value)
    if isinstance(value, list):
        return ", ".join(_cell(item) for item in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e9 else f"{value:.5g}"
    return "-" if value is None else str(value)


def print_table(rows: Iterable[Sequence[Any]], header: Sequence[str] = ()) -> None:
    table = Table(*header, box=None, show_header=bool(header), pad_edge=False)
    for row in rows:
        table.add_row(*map(_cell, row))
    Console(markup=False, highlight=False, emoji=False).print(table)
