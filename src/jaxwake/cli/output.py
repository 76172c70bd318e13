"""What commands print: results on standard output, everything else on standard error."""

import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from jaxwake.disk import check_writable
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


def report(as_json: bool, values: Mapping[str, Any], message: str) -> None:
    """For a command whose only result is a file."""
    if as_json:
        print_json(values)
    else:
        say(message)


def check_outputs(out: Path | None, plot: Path | None) -> None:
    """Refuse these paths now, rather than after a long computation."""
    if out is not None:
        check_writable(out)
    if plot is not None:
        from jaxwake.plot.figure import check_figure_path

        check_figure_path(plot)


def write(path: Path | None, save: Callable[[Path], Any]) -> None:
    if path is not None:
        save(path)
        say(f"wrote {path}")


def draw(path: Path | None, figure: Callable[[], Any]) -> None:
    if path is not None:
        from jaxwake.plot.figure import save_figure

        write(path, partial(save_figure, figure()))
