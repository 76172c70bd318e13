import typer

from jaxwake.cli.cases import check_plot, open_case, print_summary, write_outputs
from jaxwake.cli.options import CaseFile, Json, Out, Plot, Set
from jaxwake.cli.output import FAILED


def command(
    case_file: CaseFile,
    overrides: Set = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Find the steady or periodic wake, trimmed if the case has targets."""
    case = open_case(case_file, overrides, out)
    check_plot(plot)

    from jaxwake.api.solve import solve

    solution = solve(case, progress=True)
    print_summary(solution.summary(), as_json)
    write_outputs(solution, out, plot)
    if not solution.converged:
        raise typer.Exit(FAILED)
