from typing import Annotated

import typer

from jaxwake.cli.cases import check_plot, open_case, print_summary, write_outputs
from jaxwake.cli.options import CaseFile, Json, Out, Plot, Set
from jaxwake.cli.output import FAILED


def command(
    case_file: CaseFile,
    revs: Annotated[int, typer.Option(min=1, help="Revolutions to march.")] = 10,
    keep: Annotated[int, typer.Option(min=1, help="Last revolutions to keep the wake of.")] = 1,
    float32: Annotated[bool, typer.Option("--float32", help="Use single precision.")] = False,
    overrides: Set = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """March a case in time; report means over the last revolution."""
    case = open_case(case_file, overrides, out)
    check_plot(plot)

    from jaxwake.api.simulate import simulate

    dtype = "float32" if float32 else "float64"
    history = simulate(case, revs, keep=keep, dtype=dtype, progress=True)
    print_summary(history.summary(), as_json)
    write_outputs(history, out, plot)
    if history.diverged:
        raise typer.Exit(FAILED)
