"""Checking a section's input, and turning it into the system of equations."""

import math
import os
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxwake.airfoil.solver import displacement
from jaxwake.airfoil.solver.compressibility import LARGEST_MACH, sonic_pressure
from jaxwake.airfoil.solver.coupling import Problem
from jaxwake.airfoil.solver.flow import SectionFlow
from jaxwake.airfoil.solver.layer import Fluid
from jaxwake.airfoil.solver.panels import Body, build_body
from jaxwake.airfoil.solver.shapes import naca, place_nodes
from jaxwake.errors import InputError, warn
from jaxwake.tracing import is_traced

Airfoil = str | Float[ArrayLike, "point 2"]
Trip = ArrayLike | tuple[ArrayLike, ArrayLike]

VISCOUS_PANELS, INVISCID_PANELS = 160, 320


class Section(NamedTuple):
    body: Body
    fluid: Fluid
    trip: Float[Array, " 2"]  # x on the upper and the lower side


def build_section(
    airfoil: Airfoil,
    reynolds: ArrayLike | None,
    mach: ArrayLike,
    n_crit: ArrayLike,
    trip: Trip,
    panels: int | None,
) -> Section:
    if reynolds is not None:
        check_range("reynolds", reynolds, 1e4, 1e9, "leave it out for inviscid flow")
    check_range("mach", mach, 0, LARGEST_MACH, "the method has no shock waves")
    check_range("n_crit", n_crit, 0.5, 20, "9 is a quiet wind tunnel")
    trip = jnp.asarray(trip, float)
    if trip.shape not in ((), (2,)):
        raise InputError(f"trip has shape {trip.shape}; give one x/c, or (upper, lower).")
    check_range("trip", trip, 0, 1, "it is x/c, and 1 leaves transition free")
    if panels is None:
        panels = INVISCID_PANELS if reynolds is None else VISCOUS_PANELS
    numbers = math.nan if reynolds is None else reynolds, mach, n_crit
    fluid = Fluid(*(as_float(number) for number in numbers))
    nodes = outline_nodes(airfoil, panels, viscous=reynolds is not None)
    return Section(build_body(nodes), fluid, jnp.broadcast_to(trip, 2))


def outline_nodes(airfoil: Airfoil, panels: int, finer: int = 1, viscous: bool = True) -> Array:
    if jax.dtypes.canonicalize_dtype(float) != np.float64:
        raise InputError("the airfoil solver needs 64-bit floats; turn jax_enable_x64 back on.")
    if panels % 2 or not 40 <= panels <= 1000:
        raise InputError(f"panels is {panels}; give an even number from 40 to 1000.")
    if isinstance(airfoil, os.PathLike):
        raise InputError(f"{airfoil}: is a path; read the file with jaxwake.read_coordinates.")
    coordinates = naca(airfoil) if isinstance(airfoil, str) else as_float(airfoil)
    if coordinates.ndim != 2 or coordinates.shape[1] != 2 or len(coordinates) < 7:
        raise InputError(
            f"the coordinates have shape {coordinates.shape}; give at least 7 rows of x, y."
        )
    if not is_traced(coordinates):
        _check_outline(np.asarray(coordinates))
    return place_nodes(coordinates, finer * panels, viscous)


def _check_outline(coordinates: np.ndarray) -> None:
    x, y = coordinates.T
    if not np.isfinite(coordinates).all():
        fault = "are not all finite"
    elif not np.hypot(np.diff(x), np.diff(y)).all():
        fault = "repeat a point"
    elif min(x[0], x[-1]) < x.max() - 0.05 * np.ptp(x):
        fault = "do not start and end at the trailing edge"
    elif x @ np.roll(y, -1) <= y @ np.roll(x, -1):
        fault = "run clockwise or enclose no area"
    else:
        return
    raise InputError(
        f"the coordinates {fault}; give them from the upper trailing edge round the nose to the "
        "lower, as read_coordinates does."
    )


def as_float(value: ArrayLike) -> Array:
    """Never weakly typed, which would compile everything a second time."""
    return jnp.asarray(value, jnp.float64)


def check_range(name: str, value: ArrayLike, least: float, most: float, hint: str) -> None:
    if is_traced(value):
        return
    values = np.ravel(value)
    outside = values[~((values >= least) & (values <= most))]
    if outside.size:
        raise InputError(
            f"{name} is {outside[0]:g}; it must be from {least:g} to {most:g} ({hint})."
        )


def check_angles(alpha: ArrayLike, viscous: bool) -> None:
    """The flow must meet the nose and leave from the trailing edge."""
    if np.size(alpha) == 0:
        raise InputError("there are no angles; give at least one.")
    if not is_traced(alpha):
        most, hint = 40 if viscous else 90, "Python calls take radians"
        check_range("the angle in degrees", np.degrees(alpha).round(9), -most, most, hint)


def warn_if_supersonic(flow: SectionFlow, mach: ArrayLike) -> None:
    if is_traced((flow, mach)) or not np.any(mach):
        return
    supersonic = np.asarray(flow.cp).min(axis=-1) < sonic_pressure(float(np.asarray(mach)))
    if supersonic.any():
        angles = np.degrees(np.asarray(flow.alpha)[supersonic])
        warn(
            f"at Mach {mach:g} the flow is locally supersonic at {supersonic.sum()} of the angles, "
            f"from {angles[np.abs(angles).argmin()]:.3g}°; the compressibility correction does not "
            "hold there."
        )


def build_problem(
    section: Section,
    line: displacement.WakeLine,
    strength: Float[Array, " node"],
    wind: Array,
    feedback: Float[Array, " node"] | None = None,
) -> Problem:
    """The steady problem whose inviscid flow has the sheet `strength`, and `wind` on the wake.

    `feedback` is the γ that comes with each unit of circulation that the layer adds.
    """
    body = section.body
    per_mass, along_wake = displacement.mass_influence(body, line)
    if feedback is not None:
        per_mass += jnp.outer(feedback, body.circulation @ per_mass)
    inviscid = jnp.concatenate([strength, line.sheet_speed @ strength + line.along(wind)])
    x, nose = body.nodes.real, len(body.nodes) // 2
    upper = jnp.interp(section.trip[0], x[nose::-1], body.arc[nose::-1])
    lower = jnp.interp(section.trip[1], x[nose:], body.arc[nose:])
    return Problem(
        arc=displacement.station_arc(body),
        dead_air=displacement.dead_air_thickness(body),
        trips=jnp.where(section.trip < 1, jnp.stack([upper, lower]), jnp.array([-1.0, 1e3])),
        inviscid=inviscid,
        influence=jnp.concatenate([per_mass, line.sheet_speed @ per_mass + along_wake]),
        fluid=section.fluid,
        rate=jnp.zeros(len(inviscid)),
        history=jnp.zeros((len(inviscid), 5)),
    )
