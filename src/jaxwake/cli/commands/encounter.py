import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxwake.cli.options import CaseFile, Json, Out, Plot, Set
from jaxwake.cli.output import (
    FAILED,
    check_outputs,
    draw,
    print_json,
    print_table,
    say,
    write,
)
from jaxwake.errors import InputError, SolverError

if TYPE_CHECKING:
    from jaxwake.encounter.encounter import Encounter

Map = Annotated[
    bool, typer.Option("--map", help="Also map the ratio over distance; gives the safe distance.")
]
Worst = Annotated[bool, typer.Option("--worst", help="Also find the worst position by gradient.")]
Fly = Annotated[
    bool, typer.Option("--fly", help="Instead, fly a free-wake rotor through, controls fixed.")
]

_TABLE_ROWS = 17
_UNITS = {"thrust": "N", "roll_moment": "N m", "pitch_moment": "N m"}


def _open(path: Path, overrides: list[str] | None, jobs: list[str]) -> "Encounter":
    """Check the case before JAX starts, then load it."""
    from jaxwake.case.file import naming_keys, parse_overrides
    from jaxwake.encounter.file import check_job, read_encounter

    given, settings = read_encounter(path, parse_overrides(overrides))
    with naming_keys(1, str(path)):
        for job in jobs:
            check_job(settings, job)

        from jaxwake.case.case import source_of
        from jaxwake.encounter.encounter import encounter_of

        return encounter_of(given, settings, source_of(path), progress=True)


def _safe_distance(chart: dict[str, Any]) -> tuple[Any, str]:
    distance = chart["safe_distance"]
    if math.isinf(distance):
        return f"beyond {chart['distance'][-1]:.0f}", "m, where the map ends"
    if distance == chart["distance"][0]:
        return f"{distance:.0f} or less", "m; the limit holds on the whole map"
    return distance, "m"


def _print_survey(summary: dict[str, Any]) -> None:
    shown = ("position", "rcr", "roll_coefficient", "collective_deg", "cyclic_cos_deg")
    names = [name for name in (*shown, "cyclic_sin_deg") if name in summary]
    rows = list(zip(*(summary[name] for name in names), strict=True))
    every = math.ceil((len(rows) - 1) / (_TABLE_ROWS - 1))
    print_table(([round(value, 4) + 0.0 for value in row] for row in rows[::every]), names)
    figures = [
        ("", "", ""),
        ("peak control ratio", summary["peak_rcr"], ""),
        ("  at position", summary["peak_position"], "m"),
    ]
    if worst := summary.get("worst"):
        figures.append(("worst control ratio", worst["rcr"], ""))
        figures.append(("  downwind, across, up", [round(x, 3) + 0.0 for x in worst["point"]], "m"))
    if chart := summary.get("map"):
        figures.append((f"safe distance for {chart['limit']:g}", *_safe_distance(chart)))
    print_table(figures)


def _survey(
    encounter: "Encounter", jobs: list[str], out: Path | None, plot: Path | None, as_json: bool
) -> bool:
    result: Any = encounter.along_path(progress=True)
    summary = result.summary()
    headlines = [summary["peak_rcr"]]
    if "worst" in jobs and not math.isnan(summary["peak_rcr"]):
        start = result.points[summary["position"].index(summary["peak_position"])]
        summary["worst"] = encounter.worst(start).summary()
        headlines.append(summary["worst"]["rcr"])
    if "map" in jobs:
        result = encounter.hazard_map()
        summary |= {"map": result.summary(), "safe_distance": float(result.safe_distance)}
        headlines.append(summary["safe_distance"])
    (print_json if as_json else _print_survey)(summary)
    write(out, result.save)
    draw(plot, result.plot)
    return not any(map(math.isnan, headlines))


def _fly(encounter: "Encounter", out: Path | None, plot: Path | None, as_json: bool) -> bool:
    from jaxwake.encounter.plot import plot_crossing
    from jaxwake.encounter.rotors import crossing_series

    try:
        history = encounter.fly(progress=True)
    except SolverError as failure:
        say(f"error: {failure}")
        if as_json:
            print_json({"converged": False})
        return False
    series, sound = crossing_series(history), not history.diverged
    peaks = {
        name: values[abs(values).argmax()] if sound else math.nan
        for name, values in series.items()
        if name != "flown"
    }
    if as_json:
        print_json(series | {"peak": peaks, "converged": True, "diverged": not sound})
    else:
        rows = [(name, value, _UNITS.get(name, "deg")) for name, value in peaks.items()]
        print_table(rows, ("", "largest change", ""))
    write(out, history.save)
    draw(plot, lambda: plot_crossing(series))
    return sound


def command(
    case_file: CaseFile,
    overrides: Set = None,
    hazard_map: Map = False,
    worst: Worst = False,
    fly: Fly = False,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Find the control that an aircraft needs along a path through a wind turbine's wake."""
    jobs = [job for job, asked in (("map", hazard_map), ("worst", worst), ("fly", fly)) if asked]
    if fly and len(jobs) > 1:
        raise InputError("--fly is a job of its own; leave out --map and --worst.")
    if fly and out is not None and out.suffix.lower() == ".csv":
        raise InputError(f"{out}: a flight is saved as NetCDF; end the name in .nc, or use --json.")
    check_outputs(out, plot)
    encounter = _open(case_file, overrides, jobs)
    if not (
        _fly(encounter, out, plot, as_json) if fly else _survey(encounter, jobs, out, plot, as_json)
    ):
        raise typer.Exit(FAILED)
