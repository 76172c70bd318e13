"""Making and saving figures without pyplot's global state."""

import io
from pathlib import Path

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from jaxwake.disk import atomic_write, check_writable
from jaxwake.errors import InputError


class _ShownFigure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows it, even if pyplot was never imported."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=80)
        return picture.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of the given size in inches."""
    return _ShownFigure(figsize=(width, height), dpi=120, layout="constrained")


def check_figure_path(path: str | Path) -> None:
    """Refuse a path that `save_figure` would fail on."""
    if Path(path).suffix[1:].lower() not in FigureCanvasAgg.get_supported_filetypes():
        raise InputError(f"{path}: not a figure format; end the name in .png, .svg or .pdf.")
    check_writable(path)


def save_figure(figure: Figure, path: str | Path) -> None:
    check_figure_path(path)
    with atomic_write(path) as scratch:
        figure.savefig(scratch)
