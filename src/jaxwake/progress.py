"""Progress on standard error: a bar in a terminal or notebook, a few plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

Report = Callable[[int, str], None]  # (work done so far, a short status)

_SECONDS_BETWEEN_LINES = 2.0
_COMPILING = "compiling"

_announcers: list[Callable[[], None]] = []  # one for each progress that is being shown


@cache
def _explain_the_wait() -> None:
    console = Console(stderr=True)
    if console.is_terminal or console.is_jupyter:
        print("jaxwake: compiling, as for each new shape of case.", file=sys.stderr, flush=True)


def announce_compiling() -> None:
    """In the progress that is being shown; or else once, if someone is watching."""
    (_announcers[-1] if _announcers else _explain_the_wait)()


class _Lines:
    def __init__(self, title: str, total: int | None) -> None:
        self.title, self.total, self.last, self.compiling = title, total, -float("inf"), False

    def announce(self) -> None:
        if not self.compiling:
            print(_COMPILING, file=sys.stderr, flush=True)
        self.compiling = True

    def report(self, done: int, status: str) -> None:
        if done == self.total or time.monotonic() - self.last > _SECONDS_BETWEEN_LINES:
            self.last, self.compiling = time.monotonic(), False
            count = f"{done}/{self.total}" if self.total else str(done)
            print(f"{self.title} {count}: {status}", file=sys.stderr, flush=True)


@contextmanager
def show_progress(title: str, total: int | None, enabled: bool = True) -> Iterator[Report]:
    """Yield a function to call after each unit of work; `total` is None when it is unknown."""
    if not enabled:
        yield lambda done, status: None
        return
    console = Console(stderr=True)
    with ExitStack() as stack:
        if console.is_terminal or console.is_jupyter:
            columns = title, BarColumn(), TextColumn("{task.description}"), TimeElapsedColumn()
            bar = stack.enter_context(Progress(*columns, console=console, redirect_stdout=False))
            task = bar.add_task("", total=total)
            _announcers.append(lambda: bar.update(task, description=_COMPILING))
            stack.callback(_announcers.pop)
            yield lambda done, status: bar.update(task, completed=done, description=status)
        else:
            lines = _Lines(title, total)
            _announcers.append(lines.announce)
            stack.callback(_announcers.pop)
            yield lines.report
