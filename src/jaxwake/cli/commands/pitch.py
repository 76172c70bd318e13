"""`jaxwake pitch`."""

import csv
import math
from pathlib import Path
from typing import Annotated

import typer

from jaxwake.cli.commands import polar
from jaxwake.cli.options import Json, Plot
from jaxwake.cli.output import check_outputs, draw
from jaxwake.disk import atomic_write
from jaxwake.errors import InputError


def command(
    airfoil: polar.Airfoil,
    reynolds: polar.Reynolds = None,
    mean: Annotated[float, typer.Option(help="Mean angle, in degrees.")] = 0.0,
    amplitude: Annotated[float, typer.Option(help="Amplitude, in degrees.")] = 5.0,
    k: Annotated[float, typer.Option("--k", help="Reduced frequency, ωc/2U.")] = 0.1,
    pivot: Annotated[float, typer.Option(help="x/c of the pitch axis.")] = 0.25,
    steps: Annotated[int, typer.Option(help="Time steps per cycle.")] = 128,
    cycles: Annotated[
        int | None, typer.Option(help="Cycles to run; by default, enough to forget the start.")
    ] = None,
    mach: polar.Mach = 0.0,
    n_crit: polar.NCrit = 9.0,
    trip: polar.Trip = "1",
    panels: polar.Panels = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the last cycle as .csv.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Compute the loads on an airfoil that pitches as mean + amplitude · sin ωt."""
    trips = polar.parse_trip(trip)
    if out is not None and out.suffix.lower() != ".csv":
        raise InputError(f"{out}: a cycle is saved as CSV; end the name with .csv.")
    check_outputs(out, plot)
    shape = polar.load_shape(airfoil)

    from jaxwake.airfoil.solver import pitching_flow

    flow = pitching_flow(
        shape,
        math.radians(mean),
        math.radians(amplitude),
        k,
        reynolds,
        steps=steps,
        cycles=cycles,
        pivot=pivot,
        mach=mach,
        n_crit=n_crit,
        trip=trips,
        panels=panels,
        progress=True,
    )
    angles = [math.degrees(angle) for angle in flow.alpha.tolist()]
    columns = {"phase_deg": [360 * i / steps for i in range(steps)], "alpha_deg": angles}
    columns |= polar.load_columns(flow)
    polar.print_columns(columns, as_json)
    if out is not None:
        with atomic_write(out) as scratch, scratch.open("w", newline="") as file:
            csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
    if plot is not None:
        from jaxwake.plot.airfoil import plot_loop

        title = f"{polar.describe(airfoil, reynolds, mach)}, k = {k:g}"
        draw(plot, lambda: plot_loop(flow, title))
    polar.exit_unless_converged(flow, angles)
