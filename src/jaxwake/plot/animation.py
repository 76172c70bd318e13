"""The wake in motion."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.animation import FuncAnimation

from jaxwake.io.results import with_free_wake
from jaxwake.plot.figure import new_figure
from jaxwake.plot.result import polylines

_MOST_FRAMES = 72


class _ShownAnimation(FuncAnimation):
    def _repr_html_(self) -> str:
        return self.to_jshtml(default_mode="loop")


def animate_wake(dataset: xr.Dataset) -> FuncAnimation:
    """The tip vortices and the blades over the frames that were kept."""
    dataset = dataset.isel(frame=slice(None, None, -(-dataset.sizes["frame"] // _MOST_FRAMES)))
    parts = {
        "C0": with_free_wake(dataset).wake_position.isel(filament=-1),
        "k": dataset.blade_position,
    }
    figure = new_figure(6.4, 3.6)
    figure.set_dpi(80)
    figure.set_layout_engine("none")
    axes: Any = figure.add_axes((0, 0, 1, 1), projection="3d")
    points = np.concatenate([polylines(part).reshape(-1, 3) for part in parts.values()])
    low, high = points.min(axis=0), points.max(axis=0)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2] + 1e-9))
    axes.set_box_aspect(high - low + 1e-9, zoom=1.6)
    axes.set_axis_off()
    axes.view_init(elev=22, azim=-115)

    def draw(frame: int) -> list[Any]:
        for line in list(axes.lines):
            line.remove()
        for colour, part in parts.items():
            for vertices in polylines(part.isel(frame=frame)):
                axes.plot(*vertices.T, colour, lw=3 if colour == "k" else 1, clip_on=False)
        return list(axes.lines)

    return _ShownAnimation(figure, draw, frames=dataset.sizes["frame"], interval=60)
