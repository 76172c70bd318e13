from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxwake.cli.options import Json, Out, Plot, ResultFile
from jaxwake.cli.output import check_outputs, draw, print_json, print_table, say, write
from jaxwake.errors import InputError

if TYPE_CHECKING:
    import numpy as np

_ROWS_SHOWN = 40
_TITLES = ("x [m]", "y [m]", "z [m]", "u [m/s]", "v [m/s]", "w [m/s]")


def _plane(text: str, reach: float, count: int) -> "np.ndarray":
    """A square grid (count, count, 3) about the origin, in a plane such as `z=0.1`."""
    import numpy as np

    name, _, level = text.lower().replace(" ", "").partition("=")
    try:
        axis, offset = ["x", "y", "z"].index(name), float(level)
    except ValueError:
        raise InputError(f"--plane {text}: expected x=, y= or z= and a number in m.") from None
    side = np.linspace(-reach, reach, count)
    return np.insert(np.stack(np.meshgrid(side, side), axis=-1), axis, offset, axis=-1)


def command(
    result_file: ResultFile,
    points_file: Annotated[
        Path | None, typer.Argument(metavar="POINTS", help="Table with columns x, y, z in m.")
    ] = None,
    plane: Annotated[
        str | None, typer.Option(metavar="z=0.1", help="Instead of points: a grid in this plane.")
    ] = None,
    extent: Annotated[float, typer.Option(min=1e-6, help="The grid's half-width, in R.")] = 1.5,
    count: Annotated[int, typer.Option(min=2, max=1000, help="Grid points a side.")] = 61,
    frame: Annotated[
        int | None, typer.Option(help="Instantaneous, at this frame (-1 is the last).")
    ] = None,
    out: Out = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Induced velocity at points or on a plane, in hub axes; by default its mean."""
    import numpy as np

    from jaxwake.io.points import read_points
    from jaxwake.io.results import RESULT, load_dataset

    if (points_file is None) == (plane is None):
        raise InputError("give either a file of points or --plane.")
    if plot is not None and plane is None:
        raise InputError("--plot draws a plane; give --plane too.")
    dataset = load_dataset(result_file, RESULT)
    frames = dataset.sizes["frame"]
    if frame is not None and not -frames <= frame < frames:
        raise InputError(f"--frame {frame}: {result_file} has frames 0 to {frames - 1}.")
    if points_file is not None:
        points = read_points(points_file)
    else:
        points = _plane(str(plane), extent * float(dataset.radius[0]), count)
    check_outputs(out, plot)

    from jaxwake.results.stored import stored_velocity

    velocity = stored_velocity(dataset, points.reshape(-1, 3), frame)
    rows = np.hstack([points.reshape(-1, 3), velocity])
    if as_json:
        print_json({"points": rows[:, :3], "velocity": velocity})
    else:
        print_table(rows[:_ROWS_SHOWN].tolist(), _TITLES)
        if len(rows) > _ROWS_SHOWN:
            say(f"and {len(rows) - _ROWS_SHOWN} more rows; --out FILE.csv saves them all")
    if out is not None:
        import pandas as pd

        from jaxwake.io.export import write_csv

        write(out, partial(write_csv, pd.DataFrame(rows, columns=_TITLES)))
    if plot is not None:
        from jaxwake.plot.velocity import plot_plane

        draw(plot, lambda: plot_plane(points, velocity.reshape(points.shape)))
