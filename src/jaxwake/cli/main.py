"""The `jaxwake` program: finds the commands and turns errors into messages and exit codes."""

import atexit
import gc
import importlib
import pkgutil
import warnings
from collections.abc import Sequence
from typing import Any

import typer

from jaxwake.cli import commands
from jaxwake.cli.output import BAD_INPUT, FAILED, say
from jaxwake.errors import InputError, SolverError


def _build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

    @app.callback()
    def jaxwake() -> None:
        """A differentiable free-vortex rotor simulator."""

    for module in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{module.name}").command
        app.command(module.name.replace("_", "-"))(command)
    return app


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"warning: {message}")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit with its status."""
    if arguments is None:
        # Most of a short run goes into imports, whose objects the collector would keep visiting.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            _build_app()(arguments, prog_name="jaxwake")
        except (InputError, SolverError) as error:
            say(f"error: {error}")
            raise SystemExit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None
