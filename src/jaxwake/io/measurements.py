"""Measurements to fit: velocities across a vortex, and a rotor's inflow or blade loads."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from jaxtyping import Float

from jaxwake.analysis.design.survey import Kind, Survey
from jaxwake.errors import InputError, warn
from jaxwake.io.cells import split_lines
from jaxwake.io.columns import Column, match_columns
from jaxwake.io.tables import has_headings, scan_table, skipped_note
from jaxwake.io.text import read_text

Data = str | os.PathLike[str] | Mapping[str, Any]  # a file, or its columns by their headings


def _speed(name: str, *aliases: str) -> Column:
    return Column(name, aliases, unit="m/s", blanks=True)


_X, _Y, _Z = (Column(name, unit="m") for name in "xyz")
_U, _V, _W = _speed("u", "vx", "ux"), _speed("v", "vy", "uy"), _speed("w", "vz", "uz")
_R = Column("r", ("radius",), unit="m")
_SWIRL = _speed("swirl", "v_theta", "u_theta", "vθ", "vt", "swirl_velocity", "tangential", "v")
_SPAN = Column("r_over_R", unit="1")
_HEIGHT = Column("z_over_R", unit="1")
_AZIMUTH = Column("azimuth_deg", ("psi", "ψ"))
_INFLOWS = (
    _W,
    Column("w_over_tip_speed", ("w_up_over_tip_speed",), unit="1", blanks=True),
    Column("inflow", ("lambda_i",), unit="1", blanks=True),
)
_LOADS = (
    Column("cl", blanks=True),
    Column("normal_force", ("normal_force_N_m", "normal_force_N_per_m"), blanks=True),
    Column("circulation", ("circulation_m2_s",), blanks=True),
)
# The table reader converts neither of these, so no other unit may pass.
_LOAD_UNITS = {"normal_force": ("n/m", "nm-1"), "circulation": ("m2/s", "m^2/s", "m2s-1")}


class _Source:
    """A file or a mapping, read by the same headings and units."""

    def __init__(self, data: Data, weights: str | None) -> None:
        self.weights = [] if weights is None else [Column(weights, blanks=True)]
        self.given: dict[str, Any] | None = None
        if isinstance(data, str | os.PathLike):
            self.name = os.fspath(data)
            self.lines = split_lines(read_text(data), self.name)
        elif hasattr(data, "keys"):
            self.name, self.given = "data", {str(key): data[key] for key in data}
        else:
            raise InputError(
                f"expected a file or a dictionary of columns, got a {type(data).__name__}."
            )

    def has(self, *columns: Column) -> bool:
        if self.given is None:
            return has_headings(self.lines, columns)
        return len(match_columns(list(self.given), columns)) == len(columns)

    def _from_mapping(
        self, given: dict[str, Any], columns: Sequence[Column]
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        matches, arrays = match_columns(list(given), columns), {}
        for column in columns:
            if column.name not in matches:
                raise InputError(f"data: no column {column.name} among {', '.join(given)}.")
            match = matches[column.name]
            heading, factor = list(given)[match.place], column.factor(match.unit)
            if factor is None:
                raise InputError(f"data: {match.unit} in {heading} is no unit for {column.name}.")
            try:
                array = factor * np.asarray(given[heading], float)
            except (TypeError, ValueError):
                raise InputError(f"data: {heading} holds something other than numbers.") from None
            if np.isinf(array).any() or (np.isnan(array).any() and not column.blanks):
                raise InputError(f"data: {heading} has values that are not finite.")
            arrays[column.name] = array
        if len({array.shape for array in arrays.values() if array.ndim}) != 1:
            shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
            raise InputError(f"data: the columns must be arrays of one shape, but are {shapes}.")
        flat = map(np.ravel, np.broadcast_arrays(*arrays.values()))
        return dict(zip(arrays, flat, strict=True)), {k: m.unit for k, m in matches.items()}

    def read(self, *columns: Column) -> dict[str, np.ndarray]:
        """These columns, and each row's inverse variance as `weight`."""
        wanted = [*columns, *self.weights]
        if self.given is None:
            table = scan_table(self.lines, self.name, wanted)
            if table.skipped:
                warn(f"{self.name}: {skipped_note(table.skipped)}.")
            arrays, units = table.columns, table.units
        else:
            arrays, units = self._from_mapping(self.given, wanted)
        for name, allowed in _LOAD_UNITS.items():
            if units.get(name) not in (None, *allowed):
                raise InputError(f"{self.name}: {name} is in {units[name]}; give it in SI units.")
        for name, array in arrays.items():
            if np.isnan(array).all():
                raise InputError(f"{self.name}: the column {name} has no values.")
        weight = np.ones(len(arrays[columns[0].name]))
        if self.weights:
            weight = np.nan_to_num(arrays[self.weights[0].name])
            if np.any(weight < 0):
                raise InputError(f"{self.name}: {self.weights[0].name} has a negative weight.")
        return arrays | {"weight": weight}

    def usable(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        rows = ~np.isnan(values) & (weights > 0)
        if not rows.any():
            raise InputError(f"{self.name}: no row has both a measured value and a weight.")
        return rows


def _vortex_columns(source: _Source) -> tuple[Column, ...]:
    plane, radial, traverse = (_X, _Y, _U, _V), (_R, _SWIRL), (_X, _SWIRL)
    for columns in (plane, radial):
        if source.has(*columns):
            return columns
    if source.has(_SPAN) or source.has(_X, _Y, _Z, _W):
        raise InputError(f"{source.name}: holds a rotor's measurements; fit them with its case.")
    for telling, columns in (((_X, _Y), plane), ((_R,), radial), ((_X,), traverse)):
        if source.has(*telling):
            return columns
    if source.given is None:  # without headings, the number of columns tells
        for columns in (radial, plane):
            try:
                scan_table(source.lines, source.name, columns)
            except InputError as error:
                if "expected a finite number" not in str(error):
                    continue
            names = ", ".join(column.name for column in columns)
            warn(f"{source.name}: has no known headings; reading it as {names}, in m and m/s.")
            return columns
    raise InputError(
        f"{source.name}: expected the columns x, y, u, v of a plane, x, v of a traverse, or "
        "r, swirl of a profile, with any units as in x_mm or u (m/s)."
    )


def read_survey(data: Data, weights: str | None = None) -> Survey:
    """Velocities across one vortex, in m and m/s. Empty velocity cells are left out."""
    source = _Source(data, weights)
    table = source.read(*_vortex_columns(source))
    kind: Kind
    if "u" in table:
        kind, measured = "plane", {0: table["u"], 1: table["v"]}
        points = np.stack([table["x"], table["y"]], axis=1)
    else:
        line = table["r" if "r" in table else "x"]
        kind = "radial" if "r" in table and line.min() >= 0 else "traverse"
        points, measured = np.stack([line, 0 * line], axis=1), {1: table["swirl"]}
    survey = Survey(
        kind,
        np.tile(points, (len(measured), 1)),
        np.repeat(list(measured), len(points)),
        np.concatenate(list(measured.values())),
        np.tile(table["weight"], len(measured)),
    )
    survey = survey[source.usable(survey.values, survey.weights)]
    if not np.ptp(survey.points, axis=0).any() or not np.ptp(survey.values):
        raise InputError(f"{source.name}: all positions or all velocities are equal.")
    return survey


@dataclass(frozen=True)
class RotorSurvey:
    """One quantity, measured at `points`, or else at places on or over the first rotor's disc."""

    name: str
    quantity: str  # the name of its column
    values: Float[np.ndarray, " value"]
    weights: Float[np.ndarray, " value"]
    points: Float[np.ndarray, "value 3"] | None = None  # m, hub axes
    radii: Float[np.ndarray, " value"] | None = None  # r/R
    azimuths: Float[np.ndarray, " value"] | None = None  # rad
    heights: Float[np.ndarray, " value"] | None = None  # z/R

    @property
    def on_blade(self) -> bool:
        return any(self.quantity == column.name for column in _LOADS)


def read_rotor_survey(
    data: Data, weights: str | None = None, height: float | None = None
) -> RotorSurvey:
    """A rotor's mean inflow or its blade loads. `height` is z/R, for a map that has none."""
    source = _Source(data, weights)
    cartesian = source.has(_X, _Y, _Z) or not source.has(_SPAN)
    place = [_X, _Y, _Z] if cartesian else [_SPAN]
    choices = _INFLOWS if cartesian else _INFLOWS + _LOADS
    found = [column for column in choices if source.has(*place, column)]
    if not found:
        names = ", ".join(column.name for column in _INFLOWS + _LOADS)
        raise InputError(
            f"{source.name}: expected the columns x, y, z, w; or r_over_R, with azimuth_deg and "
            f"z_over_R where they matter, and one of {names}."
        )
    quantity = found[0].name
    if len(found) > 1:
        warn(f"{source.name}: fitting {quantity}, and not {', '.join(c.name for c in found[1:])}.")
    if not cartesian:
        place += [column for column in (_AZIMUTH, _HEIGHT) if source.has(_SPAN, column)]
    table = source.read(*place, found[0])
    rows = source.usable(table[quantity], table["weight"])
    table = {name: column[rows] for name, column in table.items()}

    survey = RotorSurvey(source.name, quantity, table[quantity], table["weight"])
    needs_height = not (cartesian or survey.on_blade or _HEIGHT in place)
    if needs_height and (height is None or not np.isfinite(height)):
        raise InputError(
            f"{source.name}: does not say how far above the hub the inflow was measured; add a "
            "column z_over_R, or give the height, in R."
        )
    if height is not None and not needs_height:
        raise InputError(f"{source.name}: places its measurements itself; give no height.")
    if cartesian:
        return replace(survey, points=np.stack([table[name] for name in "xyz"], axis=1))
    repeated = 2 * len(set(table["r_over_R"])) <= len(survey.values)
    if repeated and survey.on_blade and _AZIMUTH not in place:
        warn(f"{source.name}: radii repeat with no azimuth_deg; each row counts as a mean.")
    return replace(
        survey,
        radii=table["r_over_R"],
        azimuths=np.radians(table["azimuth_deg"]) if _AZIMUTH in place else None,
        heights=np.full(len(survey.values), height) if needs_height else table.get("z_over_R"),
    )
