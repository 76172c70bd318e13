"""Arguments and options that commands share."""

from pathlib import Path
from typing import Annotated

import typer

CaseFile = Annotated[Path, typer.Argument(metavar="CASE", help="Case file (TOML).")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")]
Out = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Save the result.")]
Plot = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Save a figure.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the case; repeatable."),
]
ResultFile = Annotated[Path, typer.Argument(metavar="RESULT", help="Result file (NetCDF).")]
Check = Annotated[
    bool, typer.Option("--check", help="Repeat on a finer grid and a longer wake; give the change.")
]
