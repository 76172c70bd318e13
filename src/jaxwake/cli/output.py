"""What commands print: results on standard output, everything else on standard error."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table

from jaxwake.io.summary import cell, plain

FAILED = 1  # exit status: diverged or not converged
BAD_INPUT = 2
INTERRUPTED = 130


def say(message: str) -> None:
    print(message, file=sys.stderr)


def print_json(values: Mapping[str, Any]) -> None:
    print(json.dumps(plain(values)))


def print_table(rows: Iterable[Sequence[Any]], header: Sequence[str] = ()) -> None:
    table = Table(*header, box=None, show_header=bool(header), pad_edge=False)
    for row in rows:
        table.add_row(*map(cell, row))
    Console(markup=False, highlight=False, emoji=False).print(table)
