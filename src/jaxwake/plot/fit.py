"""Figures of fitted cores."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxwake.analysis.design.core_fit import pair, velocity
from jaxwake.analysis.design.survey import Survey
from jaxwake.plot.figure import new_figure

_MM = 1e3
_UNITS = {"w": " [m/s]", "normal_force": " [N/m]", "circulation": " [m²/s]"}


def _plot_plane(
    swirl: Axes, misfit: Axes, survey: Survey, shape: str, values: dict[str, Any]
) -> None:
    points, place = np.unique(survey.points, axis=0, return_inverse=True)
    measured = np.full(points.shape, np.nan)
    measured[place.ravel(), survey.components] = survey.values
    centre = np.array(pair(values, "centre_x", "centre_y"))
    (x, y), (u, v) = (points - centre).T, (measured - pair(values, "drift_u", "drift_v")).T
    radius = np.hypot(x, y)
    swirl.plot(_MM * radius, (x * v - y * u) / radius, ".", color="0.7", ms=2, label="measured")

    miss = np.linalg.norm(measured - np.asarray(velocity(shape, values, points)), axis=1)
    x, y = _MM * points.T
    dots = misfit.scatter(x, y, c=miss, s=3.6e4 / len(miss), marker="s", lw=0, vmin=0)
    ring = values["radius"] * np.exp(1j * np.linspace(0, 2 * np.pi, 90)) + complex(*centre)
    misfit.plot(_MM * ring.real, _MM * ring.imag, "r", lw=1)
    misfit.set(xlabel="x [mm]", ylabel="y [mm]", aspect="equal")
    misfit.figure.colorbar(dots, label=f"misfit of {shape} [m/s]")


def plot_core(survey: Survey, fits: Mapping[str, dict[str, float]]) -> Figure:
    """Each shape's profile over the measurements, which are centred as the first fit has them."""
    plane = survey.kind == "plane"
    figure = new_figure(8.6 if plane else 5, 3.5)
    ax = figure.add_subplot(1, 1 + plane, 1)
    shape, first = next(iter(fits.items()))
    if plane:
        _plot_plane(ax, figure.add_subplot(1, 2, 2), survey, shape, first)
        reach = np.linalg.norm(survey.points - pair(first, "centre_x", "centre_y"), axis=1).max()
        line = np.linspace(0, reach, 300)
    else:
        ax.plot(_MM * survey.points[:, 0], survey.values, "o", color="0.6", ms=4, label="measured")
        line = np.linspace(survey.points[:, 0].min(), survey.points[:, 0].max(), 300)
    for shape, values in fits.items():
        if plane:
            values = {k: v for k, v in values.items() if not k.startswith(("centre", "drift"))}
        profile = velocity(shape, values, np.stack([line, 0 * line], axis=1))[:, 1]
        ax.plot(_MM * line, profile, lw=1.2, label=shape)
    if survey.kind == "traverse":
        ax.set(xlabel="x [mm]", ylabel="v [m/s]")
    else:
        ax.set(xlabel="distance from the centre [mm]", ylabel="swirl [m/s]")
    ax.legend(frameon=False, fontsize="small")
    return figure


def plot_agreement(
    quantity: str, measured: np.ndarray, initial: np.ndarray, fitted: np.ndarray
) -> Figure:
    figure = new_figure(4.4, 4.2)
    ax, label = figure.add_subplot(), quantity + _UNITS.get(quantity, "")
    ax.axline((measured.mean(), measured.mean()), slope=1, color="k", lw=0.7)
    ax.plot(measured, initial, "o", color="0.6", mfc="none", ms=4, label="case as given")
    ax.plot(measured, fitted, ".", label="fitted core")
    ax.set(xlabel=f"measured {label}", ylabel=f"computed {label}")
    ax.set_aspect("equal", adjustable="datalim")
    ax.legend(frameon=False)
    return figure
