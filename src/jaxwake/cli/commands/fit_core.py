"""`jaxwake fit-core`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxwake.cli.cases import open_case, write_outputs
from jaxwake.cli.options import Json, Out, Plot, Set
from jaxwake.cli.output import (
    FAILED,
    check_outputs,
    draw,
    print_json,
    print_table,
)
from jaxwake.errors import InputError, warn

if TYPE_CHECKING:
    from jaxwake.jobs.fit import CoreFit, Fit

_UNITS = {
    "circulation": "m2/s",
    **dict.fromkeys(("radius", "centre_x", "centre_y"), "m"),
    **dict.fromkeys(("drift_u", "drift_v"), "m/s"),
    "exponent": "",
    "core_radius": "R",
    "core_growth": "R2/rad",
}


def _rows(fit: "Fit") -> list[tuple[Any, ...]]:
    return [(k, value, f"{fit.errors[k]:.2g}", _UNITS[k]) for k, value in fit.values.items()]


def _refuse(reason: str, **options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} {reason}.")


def _parse_centre(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--centre {text}: expected X,Y in m, as in 0.01,-0.02.") from None


def _information(fit: "CoreFit") -> float:
    """Schwarz's criterion per value, so that a free exponent must earn its place."""
    count = len(fit.measured)
    spread = float(fit.survey.weights @ (fit.fitted - fit.measured) ** 2) / count
    return math.log(spread + 1e-300) + len(fit.values) * math.log(count) / count


def _report_shapes(fits: list["CoreFit"], plot: Path | None, as_json: bool) -> bool:
    good = sorted((fit for fit in fits if fit.converged), key=_information)
    best = (good or fits)[0]
    for note in best.notes:
        warn(note)
    if as_json:
        print_json(best.summary() | {"fits": {fit.shape: fit.summary() for fit in fits}})
    elif good:
        rows = [
            ("" if place else fit.shape, *row)
            for fit in good
            for place, row in enumerate([*_rows(fit), ("rms residual", fit.rms, "", "m/s")])
        ]
        print_table(rows, ("shape", "parameter", "value", "error", "unit"))
    if plot is not None and good:
        from jaxwake.plot.fit import plot_core

        draw(plot, lambda: plot_core(best.survey, {fit.shape: fit.values for fit in good}))
    return bool(good)


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Table of measurements.")],
    shape: Annotated[
        str | None,
        typer.Option(
            help="lamb_oseen, vatistas1, vatistas2, or vatistas for a free exponent. By default "
            "all, the best first."
        ),
    ] = None,
    within: Annotated[
        float | None, typer.Option(help="Use only points this near the centre, in m.")
    ] = None,
    centre: Annotated[
        str | None, typer.Option(metavar="X,Y", help="First guess in m, among several vortices.")
    ] = None,
    weights: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Column of inverse variances.")
    ] = None,
    case_file: Annotated[
        Path | None,
        typer.Option("--case", metavar="CASE", help="Fit this rotor's wake to inflow or loads."),
    ] = None,
    overrides: Set = None,
    height: Annotated[
        float | None, typer.Option(help="With --case: z/R of an inflow map that gives none.")
    ] = None,
    keep_growth: Annotated[
        bool, typer.Option("--keep-growth", help="With --case: fit the core radius alone.")
    ] = False,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Fit a vortex core to a measured profile or plane, or to a rotor's inflow or loads."""
    check_outputs(None, plot)
    if case_file is None:
        _refuse("needs --case", set=overrides, height=height, keep_growth=keep_growth or None)
        _refuse("saves a rotor's solution, so it needs --case; use --json", out=out)
        guess = _parse_centre(centre)

        from jaxwake.io.measurements import read_survey

        survey = read_survey(file, weights)

        from jaxwake.analysis.design.core_fit import SHAPES
        from jaxwake.jobs.fit import fit_survey

        shapes = list(SHAPES) if shape is None else [shape]
        fits = [fit_survey(survey, name, within, guess) for name in shapes]
        if not _report_shapes(fits, plot, as_json):
            raise typer.Exit(FAILED)
        return

    _refuse("does not go with --case; use --set wake.core=SHAPE", shape=shape)
    _refuse("does not go with --case", within=within, centre=centre)
    case = open_case(case_file, overrides, out, None, None)

    from jaxwake.jobs.wake_fit import fit_wake_core

    fit = fit_wake_core(case, file, growth=not keep_growth, height=height, weights=weights)
    summary = fit.summary()
    if as_json:
        print_json(summary)
    elif fit.converged:
        residuals = [("rms residual", fit.rms), ("  before the fit", summary["initial_rms"])]
        print_table(_rows(fit) + residuals, ("parameter", "value", "error", "unit"))
    if not fit.converged:
        raise typer.Exit(FAILED)
    write_outputs(fit.solution, out, None)
    draw(plot, fit.plot)
