"""`jaxwake polar`, and what it shares with `jaxwake pitch`."""

import math
import re
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxwake.cli.options import Json, Plot, finite_numbers, number_range
from jaxwake.cli.output import (
    FAILED,
    check_outputs,
    draw,
    print_json,
    print_table,
    say,
)
from jaxwake.errors import InputError

Airfoil = Annotated[
    str,
    typer.Argument(metavar="AIRFOIL", help="A coordinate file, or a name such as naca2412."),
]
Reynolds = Annotated[
    float | None, typer.Option(help="Chord Reynolds number; without it the flow is inviscid.")
]
Mach = Annotated[float, typer.Option(help="Mach number, up to 0.7; the flow must stay subsonic.")]
NCrit = Annotated[float, typer.Option(help="Amplification exponent at transition.")]
Trip = Annotated[
    str, typer.Option(metavar="X[,X]", help="Force transition by this x/c; or upper,lower.")
]
Panels = Annotated[int | None, typer.Option(help="Panels; 160 by default, or 320 if inviscid.")]


def command(
    airfoil: Airfoil,
    reynolds: Reynolds = None,
    alpha: Annotated[
        str, typer.Option(help="Degrees: one angle, START:STOP:STEP, or a list with commas.")
    ] = "-5:20:1",
    mach: Mach = 0.0,
    n_crit: NCrit = 9.0,
    trip: Trip = "1",
    dead_air: Annotated[
        float | None,
        typer.Option(metavar="CHORDS", help="Treat stall ahead of mid-chord as dead air so long."),
    ] = None,
    panels: Panels = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the polar as .csv or .c81.")
    ] = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Compute a steady polar from an airfoil's shape.

    --plot draws the polar or, at a single angle, the pressure and the boundary layer.
    """
    angles, trips = number_range("--alpha", alpha), parse_trip(trip)
    if out is not None:
        if out.suffix.lower() not in (".csv", ".c81"):
            raise InputError(f"{out}: cannot tell the format; end the name with .c81 or .csv.")
        if len(set(angles)) < 2:
            raise InputError("--out needs a polar; give --alpha as a range, such as -5:20:1.")
    check_outputs(out, plot)
    shape = load_shape(airfoil)

    import numpy as np

    from jaxwake.airfoil.solver import steady_flow

    flow = steady_flow(
        shape,
        np.radians(angles),
        reynolds,
        mach=mach,
        n_crit=n_crit,
        trip=trips,
        dead_air=dead_air,
        panels=panels,
        progress=True,
    )
    print_columns({"alpha_deg": angles} | load_columns(flow), as_json)
    if plot is not None:
        from jaxwake.plot.airfoil import plot_polar, plot_surface

        title = describe(airfoil, reynolds, mach)
        figure = plot_polar(flow, title) if len(angles) > 1 else plot_surface(flow.at(0), title)
        draw(plot, lambda: figure)
    if out is not None:
        _save(out, flow, angles, airfoil, reynolds, mach)
    exit_unless_converged(flow, angles)


def parse_trip(text: str) -> tuple[float, float]:
    places = finite_numbers(text.split(","))
    if len(places) not in (1, 2):
        raise InputError(f"--trip {text}: expected x/c, as in 0.05, or upper,lower as in 0.05,0.1.")
    return places[0], places[-1]


def load_shape(airfoil: str) -> Any:
    """A file's coordinates, or else a NACA name as it stands."""
    if not Path(airfoil).is_file() and re.fullmatch(r"(naca)?[\d _()-]+", airfoil, re.IGNORECASE):
        return airfoil
    from jaxwake.io.coordinates import read_coordinates

    return read_coordinates(airfoil)


def describe(airfoil: str, reynolds: float | None, mach: float) -> str:
    fluid = "inviscid" if reynolds is None else f"Re {reynolds:.3g}"
    return f"{Path(airfoil).stem}, {fluid}" + (f", Mach {mach:g}" if mach else "")


def load_columns(flow: Any) -> dict[str, list[Any]]:
    columns = {"cl": flow.cl, "cd": flow.cd, "cm": flow.cm}
    if flow.layer is not None:
        for name in "transition", "separation":
            columns[f"{name}_upper"], columns[f"{name}_lower"] = getattr(flow.layer, name).T
    columns |= {"converged": flow.converged, "residual": flow.residual}
    return {name: values.tolist() for name, values in columns.items()}


def print_columns(columns: dict[str, list[Any]], as_json: bool) -> None:
    if as_json:
        print_json(columns)
        return
    # The table keeps to the width of a terminal; --json has every column.
    digits = {"phase_deg": 1, "alpha_deg": 2, "cl": 4, "cd": 5, "cm": 4}
    digits |= {"transition_upper": 3, "separation_upper": 3}
    shown: dict[str, list[Any]] = {
        name.removesuffix("_upper"): [
            f"{value:z.{places}f}" if math.isfinite(value) else None for value in columns[name]
        ]
        for name, places in digits.items()
        if name in columns
    }
    shown["converged"] = columns["converged"]
    print_table(zip(*shown.values(), strict=True), list(shown))


def exit_unless_converged(flow: Any, angles: list[float]) -> None:
    failed = [
        a for a, converged in zip(angles, flow.converged.tolist(), strict=True) if not converged
    ]
    if failed:
        say(
            f"not converged at {len(failed)} of {len(angles)} points, from {min(failed):.4g}° to "
            f"{max(failed):.4g}°; they have no loads."
        )
        raise typer.Exit(FAILED)


def _save(
    path: Path, flow: Any, angles: list[float], airfoil: str, reynolds: float | None, mach: float
) -> None:
    """Write the converged points. A table needs a Reynolds number; inviscid flow gets 10⁹."""
    from jaxwake.airfoil import Sweep, TablePolar
    from jaxwake.io.polars import write_polar

    if flow.converged.sum() < 2:
        say(f"{path}: not written, since fewer than two angles converged.")
        return
    sweep = Sweep(angles, flow.cl, flow.cd, flow.cm, mach, reynolds or 1e9)
    write_polar(path, TablePolar(sweep, name=airfoil), name=describe(airfoil, reynolds, mach))
