"""Figures of the flow round a section: pressure, boundary layer, polar and hysteresis loop."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxwake.airfoil.solver import SectionFlow
from jaxwake.errors import InputError
from jaxwake.plot.figure import new_figure

_ALPHA = "α [deg]"


def plot_polar(flow: SectionFlow, title: str = "") -> Figure:
    """Loads against angle, and where the layer turns turbulent and separates."""
    flow = flow.at(np.argsort(flow.alpha))
    figure, (lift, drag, moment, places) = _grid(title)
    alpha = np.degrees(flow.alpha)
    _draw(lift, alpha, flow.cl, _ALPHA, "$c_l$", ".-")
    _draw(drag, flow.cd, flow.cl, "$c_d$", "$c_l$", ".-")
    _draw(moment, alpha, flow.cm, _ALPHA, "$c_m$", ".-")
    if flow.layer is not None and np.any(flow.converged):
        drag.set_xscale("log")
    _draw_places(places, flow)
    _mark_failures(lift, flow)
    return figure


def plot_loop(flow: SectionFlow, title: str = "") -> Figure:
    """Loads round a cycle of pitch; the upstroke is solid and the downstroke dashed."""
    figure, (*loads, places) = _grid(title)
    closed = flow.at(np.append(np.arange(len(flow.alpha)), 0))
    alpha = np.degrees(closed.alpha)
    rising = np.diff(alpha) > 0
    for axes, name in zip(loads, "ldm", strict=True):
        for stroke, style, label in (rising, "C0-", "up"), (~rising, "C1--", "down"):
            shown = np.append(stroke, False) | np.append(False, stroke)
            values = np.where(shown, getattr(closed, f"c{name}"), np.nan)
            _draw(axes, alpha, values, _ALPHA, f"$c_{name}$", style, label)
    _draw_places(places, closed)
    _mark_failures(loads[0], flow)
    loads[0].legend()
    return figure


def plot_surface(flow: SectionFlow, title: str = "") -> Figure:
    """Pressure and boundary layer at one point; choose it with `flow.at(index)`."""
    if np.ndim(flow.alpha):
        raise InputError("plot_surface draws one point; choose it with flow.at(index).")
    loads = f"α = {np.degrees(flow.alpha):.3g}°, $c_l$ = {flow.cl:.3f}, $c_d$ = {flow.cd:.4f}"
    if not flow.converged:
        loads = f"α = {np.degrees(flow.alpha):.3g}°, not converged"
    title = f"{title}, {loads}" if title else loads
    figure, (pressure, shape, *others) = _grid(title, 1 if flow.layer is None else 2)
    x = np.asarray(flow.nodes)[:, 0]
    nose = len(x) // 2

    def draw_sides(axes: Axes, values: object, label: str) -> None:
        for side, name in (slice(nose + 1), "upper"), (slice(nose, None), "lower"):
            _draw(axes, x[side], np.asarray(values)[side], "x/c", label, "-", name)

    draw_sides(pressure, flow.cp, "$c_p$")
    pressure.invert_yaxis()
    pressure.legend()
    _draw_outline(shape, flow)
    if flow.layer is not None:
        draw_sides(others[0], flow.layer.skin_friction, "$c_f$")
        draw_sides(others[1], flow.layer.displacement_thickness, "δ*/c (solid), θ/c (dotted)")
        others[1].plot(x, flow.layer.momentum_thickness, ":", color="gray")
        if flow.converged:
            others[1].set_yscale("log")
    return figure


def _grid(title: str, rows: int = 2) -> tuple[Figure, list[Axes]]:
    figure = new_figure(9, 3.2 * rows)
    figure.suptitle(title)
    return figure, list(np.ravel(figure.subplots(rows, 2)))


def _draw(
    axes: Axes, x: object, y: object, x_label: str, y_label: str, style: str, label: str = ""
) -> None:
    axes.plot(np.asarray(x), np.asarray(y), style, label=label)
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid(True, alpha=0.3)


def _draw_outline(axes: Axes, flow: SectionFlow) -> None:
    outline = np.asarray(flow.nodes) @ [1, 1j]
    _draw(axes, outline.real, outline.imag, "x/c", "y/c", "k-")
    if flow.layer is not None:
        tangent = np.gradient(outline)
        edge = outline - 1j * tangent / abs(tangent) * np.asarray(flow.layer.displacement_thickness)
        axes.plot(edge.real, edge.imag, "C3-", linewidth=1, label="displacement thickness")
        axes.legend()
    axes.set_aspect("equal", adjustable="datalim")


def _draw_places(axes: Axes, flow: SectionFlow) -> None:
    if flow.layer is None:
        _draw_outline(axes, flow.at(0))
        return
    for name, style in ("transition", "--"), ("separation", "-"):
        for i, side in enumerate(("upper", "lower")):
            x = getattr(flow.layer, name)[:, i]
            _draw(axes, np.degrees(flow.alpha), x, _ALPHA, "x/c", f"C{i}{style}", f"{side} {name}")
    axes.legend(fontsize="small")


def _mark_failures(axes: Axes, flow: SectionFlow) -> None:
    failed = np.degrees(flow.alpha)[~np.asarray(flow.converged)]
    if failed.size:
        place = axes.get_xaxis_transform()
        axes.plot(failed, np.full(failed.size, 0.03), "C3x", transform=place, label="not converged")
        axes.legend()
