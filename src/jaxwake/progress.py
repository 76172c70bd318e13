"""Progress on standard error: a bar in a terminal or notebook, a few plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

Report = Callable[[int, str], None]  # (work done so far, a short status)

_SECONDS_BETWEEN_LINES = 2.0


@contextmanager
def show_progress(title: str, total: int | None, enabled: bool = True) -> Iterator[Report]:
    """Yield a function to call after each unit of work; `total` is None when it is unknown."""
    console = Console(stderr=True)
    if not enabled:
        yield lambda done, status: None
    elif console.is_terminal or console.is_jupyter:
        columns = title, BarColumn(), TextColumn("{task.description}"), TimeElapsedColumn()
        with Progress(*columns, console=console, redirect_stdout=False) as bar:
            task = bar.add_task("compiling", total=total)
            yield lambda done, status: bar.update(task, completed=done, description=status)
    else:
        last = -_SECONDS_BETWEEN_LINES

        def report(done: int, status: str) -> None:
            nonlocal last
            if done == total or time.monotonic() - last > _SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                count = f"{done}/{total}" if total else str(done)
                print(f"{title} {count}: {status}", file=sys.stderr, flush=True)

        yield report
