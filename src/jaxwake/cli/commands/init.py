from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from jaxwake.cli.options import Json
from jaxwake.cli.output import report
from jaxwake.disk import atomic_write
from jaxwake.errors import InputError


def command(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="The case file to write.")] = Path(
        "case.toml"
    ),
    as_json: Json = False,
) -> None:
    """Write a commented starter case."""
    if path.is_dir():
        path /= "case.toml"
    if path.exists():
        raise InputError(f"{path}: already exists; give another name, or remove it first.")
    with atomic_write(path) as scratch:
        scratch.write_bytes(files("jaxwake.case").joinpath("starter.toml").read_bytes())
    report(as_json, {"file": str(path)}, f"wrote {path}; try: jaxwake run {path}")
