"""Writing a polar as a C81 or CSV file."""

import csv
import io
import itertools
import os
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from jaxwake.airfoil import Polar, TablePolar
from jaxwake.airfoil.polar import Coefficients
from jaxwake.compiling import compiled
from jaxwake.disk import atomic_write
from jaxwake.errors import InputError
from jaxwake.io.polars import c81
from jaxwake.io.polars.contents import DEFAULT_REYNOLDS

_SIDE = np.r_[1:21, 22:31:2, 35:61:5, 70:161:10, 165:181:2.5]
_ANGLES_DEG = np.r_[-_SIDE[::-1], 0, _SIDE]  # 97, within C81's limit
_MACH_NUMBERS = np.array([0, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 1.0])


def write_polar(
    path: str | os.PathLike[str],
    polar: Polar,
    *,
    alpha_deg: ArrayLike | None = None,
    mach: ArrayLike | None = None,
    reynolds: ArrayLike | None = None,
    name: str = "",
) -> None:
    """Tabulate `polar` in a file that ends in .c81 or .csv, under the airfoil's `name`.

    A table is written at its own Mach and Reynolds numbers by default, and in CSV at its own
    angles. C81 files, which other programs do not extend, run to ±180°; they hold one Reynolds
    number and at most 99 angles.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".c81", ".csv"):
        raise InputError(f"{path}: cannot tell the format; end the name with .c81 or .csv.")
    defaults = _default_axes(polar, suffix)
    axes = [
        np.unique(np.asarray(default if given is None else given, dtype=float))
        for given, default in zip((reynolds, mach, alpha_deg), defaults, strict=True)
    ]
    if not all(axis.size and np.isfinite(axis).all() for axis in axes):
        raise InputError(f"{path}: the angles, Mach numbers and Reynolds numbers must be finite.")
    by_reynolds, by_mach, by_angle = np.meshgrid(*axes, indexing="ij")
    values = np.array(_coefficients(polar, np.radians(by_angle), by_mach, by_reynolds))
    name = " ".join("".join(c if c.isprintable() else " " for c in name).split())
    text = (
        _c81_text(path, name, axes, values) if suffix == ".c81" else _csv_text(name, axes, values)
    )
    with atomic_write(Path(path)) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


@compiled
def _coefficients(polar: Polar, *arguments: np.ndarray) -> Coefficients:
    return polar.coefficients(*arguments)


def _default_axes(polar: Polar, suffix: str) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
    if not isinstance(polar, TablePolar):
        return DEFAULT_REYNOLDS, _MACH_NUMBERS, _ANGLES_DEG
    angles = np.degrees(np.asarray(polar.tabulated_alpha)).round(10)
    if suffix == ".c81":
        outside = _ANGLES_DEG[(angles[0] - 0.1 > _ANGLES_DEG) | (angles[-1] + 0.1 < _ANGLES_DEG)]
        angles = _thin(polar, np.union1d(angles, outside))
    return np.asarray(polar.grid.reynolds), np.asarray(polar.grid.mach), angles


def _thin(polar: TablePolar, angles: np.ndarray) -> np.ndarray:
    """As many angles as C81 can count, adding each where straight lines miss the curves most."""
    if angles.size <= c81.MAX_COUNT:
        return angles
    mach, alpha = np.meshgrid(np.asarray(polar.grid.mach), np.radians(angles), indexing="ij")
    cl, cd, cm = np.array(_coefficients(polar, alpha, mach, np.asarray(polar.grid.reynolds)[0]))
    curves = np.r_[cl, np.log(np.abs(cd) + 1e-3) / 4, cm]  # drag matters by its relative error
    kept = np.zeros(angles.size, dtype=bool)
    kept[[0, -1]] = True
    while kept.sum() < c81.MAX_COUNT:
        lines = np.array([np.interp(angles, angles[kept], curve[kept]) for curve in curves])
        kept[np.where(kept, -1, np.abs(lines - curves).max(axis=0)).argmax()] = True
    return angles[kept]


def _csv_text(name: str, axes: list[np.ndarray], values: np.ndarray) -> str:
    # A spreadsheet would take these openings for a formula, and our reader some for a comment.
    label = [f"'{name}" if name[0] in "=+-@#!%/" else name] if name else []
    stream = io.StringIO()
    stream.write(",".join(["airfoil"] * len(label) + ["reynolds,mach,alpha_deg,cl,cd,cm\n"]))
    writer = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for condition, row in zip(itertools.product(*axes), values.reshape(3, -1).T, strict=True):
        writer.writerow([*label, *(float(f"{value:.12g}") + 0.0 for value in (*condition, *row))])
    return stream.getvalue()


def _c81_text(
    path: str | os.PathLike[str], name: str, axes: list[np.ndarray], values: np.ndarray
) -> str:
    reynolds, mach, angles = axes
    if reynolds.size > 1:
        raise InputError(f"{path}: C81 holds one Reynolds number; choose it, or write a .csv file.")
    if not 2 <= angles.size <= c81.MAX_COUNT or mach.size > c81.MAX_COUNT:
        raise InputError(
            f"{path}: C81 holds 2 to {c81.MAX_COUNT} angles and as many Mach numbers, not "
            f"{angles.size} and {mach.size}; choose others, or write a .csv file."
        )
    title = name.encode("ascii", "replace").decode()[: c81.TITLE_WIDTH].ljust(c81.TITLE_WIDTH)
    lines = [title + f"{mach.size:02d}{angles.size:02d}" * 3]
    for table in values[:, 0]:
        lines += _c81_record("", mach)
        for angle, row in zip(angles, table.T, strict=True):
            lines += _c81_record(_c81_field(angle), row)
    return "\n".join(lines) + "\n"


def _c81_record(opening: str, values: np.ndarray) -> list[str]:
    fields = [_c81_field(value) for value in values]
    return [
        ("" if start else opening).ljust(c81.FIELD_WIDTH)
        + "".join(fields[start:][: c81.FIELDS_PER_LINE])
        for start in range(0, len(fields), c81.FIELDS_PER_LINE)
    ]


def _c81_field(value: float) -> str:
    """As many decimals as leave a space before the number, for programs that split at spaces."""
    texts = (f"{round(value, digits) + 0.0:#.{digits}f}" for digits in range(5, -1, -1))
    short = (text.replace("0.", ".", 1) if abs(float(text)) < 1 else text for text in texts)
    return next(text for text in short if len(text) < c81.FIELD_WIDTH).rjust(c81.FIELD_WIDTH)
