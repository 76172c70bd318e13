"""Recognising a polar file by its content and making a polar of it."""

import os
from collections.abc import Sequence

import numpy as np

from jaxwake.airfoil import Sweep, TablePolar
from jaxwake.errors import InputError, suggest
from jaxwake.io.cells import scan_lines, split_lines
from jaxwake.io.coordinates import is_coordinate_text
from jaxwake.io.polars import aerodyn13, aerodyn15, c81, plain
from jaxwake.io.polars.contents import Contents
from jaxwake.io.text import read_text

MAX_FILE_BYTES = 8 * 2**20
MAX_LINES = 100_000

FilePath = str | os.PathLike[str]


def read_polar(path: FilePath | Sequence[FilePath], airfoil: str | None = None) -> TablePolar:
    """Read a C81, AeroDyn 13 or 15, XFOIL, XFLR5 or airfoiltools file, or a plain table.

    Several paths make one polar of files at different Reynolds or Mach numbers. `airfoil` picks
    one from a table with a column of airfoil names. One warning names whatever is ignored.
    """
    if isinstance(path, str | os.PathLike):
        return parse_polar(read_text(path, MAX_FILE_BYTES), os.fspath(path), airfoil)
    names, joined = [os.fspath(each) for each in path], Contents()
    for name in names:
        contents = _pick(parse_contents(read_text(name, MAX_FILE_BYTES), name), name, airfoil)
        joined.sweeps += contents.sweeps
        joined.notes += contents.notes
        joined.unsteady = joined.unsteady or contents.unsteady
    return _build(joined, " + ".join(names) or "an empty list of files")


def parse_polar(text: str, name: str, airfoil: str | None = None) -> TablePolar:
    """`read_polar` for a file's text; `name` opens any message."""
    return _build(_pick(parse_contents(text, name), name, airfoil), name)


def read_polars(path: FilePath) -> dict[str, TablePolar]:
    """Every airfoil of a table with a column of airfoil names; any other file gives the key ""."""
    return parse_polars(read_text(path, MAX_FILE_BYTES), os.fspath(path))


def parse_polars(text: str, name: str) -> dict[str, TablePolar]:
    """`read_polars` for a file's text; `name` opens any message."""
    return {
        airfoil: _build(contents, f"{name} ({airfoil})" if airfoil else name)
        for airfoil, contents in parse_contents(text, name).items()
    }


def parse_contents(text: str, name: str) -> dict[str, Contents]:
    """The tables of each airfoil in a file, as written."""
    lines = split_lines(text, name)
    if len(lines) > MAX_LINES:
        raise InputError(f"{name}: has {len(lines)} lines; the limit for a polar is {MAX_LINES:,}.")
    scanned = scan_lines(lines)
    for reader in (aerodyn15, aerodyn13, c81):
        if reader.recognise(scanned):
            airfoils = {"": reader.parse(scanned, name)}
            break
    else:
        if is_coordinate_text(text):
            raise InputError(
                f"{name}: holds two columns or airfoil coordinates; expected a polar with angle, "
                "cl and cd. `jaxwake polar` computes one from coordinates."
            )
        airfoils = plain.parse(lines, name)
    for contents in airfoils.values():
        for sweep in contents.sweeps:
            _check_meaning(sweep, name)
    return airfoils


def _check_meaning(sweep: Sweep, name: str) -> None:
    """Refuse a table that is well formed but can hardly mean what it says."""
    if sweep.cl is None or sweep.cd is None:
        return
    alpha, cl, cd = (np.asarray(column) for column in (sweep.alpha_deg, sweep.cl, sweep.cd))
    alpha, cl, cd = (column[~np.isnan(cl + cd)] for column in (alpha, cl, cd))
    if alpha.size < 2 or max(np.abs(column).max() for column in (alpha, cl, cd)) > 1e6:
        return  # TablePolar has the better message
    if np.abs(alpha).max() < 6.3 and np.ptp(cl) > 0.3 * np.ptp(alpha) > 0:
        raise InputError(
            f"{name}: cl changes by {np.ptp(cl):.3g} between the angles {alpha.min():g} and "
            f"{alpha.max():g}, so they seem to be radians, not degrees. Convert them, or in a "
            "plain table name the column alpha_rad."
        )
    # Extrapolated tables do dip below zero near ±180°.
    forward = np.where(np.abs(alpha) < 90, cd, 0.0)
    if forward.min() < -0.1:
        raise InputError(
            f"{name}: cd is {forward.min():g} at {alpha[forward.argmin()]:g}°; expected positive "
            "drag. Check that the columns are angle, cl, cd, or name them."
        )
    angles, group = np.unique(alpha, return_inverse=True)
    spread = np.abs(cl - (np.bincount(group, cl) / np.bincount(group))[group])
    if np.unique(group[spread > 0.025]).size > max(angles.size / 4, 1):
        raise InputError(
            f"{name}: many angles appear more than once with different cl, so the file seems to "
            "hold several tables; tell them apart by a column reynolds, mach or airfoil."
        )


def _pick(airfoils: dict[str, Contents], name: str, airfoil: str | None) -> Contents:
    if len(airfoils) == 1 and (airfoil is None or "" in airfoils):
        return next(iter(airfoils.values()))
    if airfoil is None:
        raise InputError(f"{name}: holds several airfoils; choose one of {', '.join(airfoils)}.")
    folded = {key.lower(): contents for key, contents in airfoils.items()}
    if airfoil.lower() not in folded:
        raise InputError(f"{name}: holds no airfoil {airfoil!r}; {suggest(airfoil, folded)}")
    return airfoils.get(airfoil, folded[airfoil.lower()])


def _build(contents: Contents, name: str) -> TablePolar:
    return TablePolar(contents.sweeps, name=name, unsteady=contents.unsteady, notes=contents.notes)
