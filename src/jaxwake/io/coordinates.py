"""Airfoil coordinates from Selig, Lednicer and AeroDyn files and plain tables."""

import os
import re

import numpy as np
from jaxtyping import Float

from jaxwake.errors import InputError, warn
from jaxwake.io.cells import Line, is_blank, scan_lines, shown, split_lines
from jaxwake.io.columns import Column
from jaxwake.io.outline import MAX_POINTS, Points, tidy_outline
from jaxwake.io.tables import has_headings, scan_table, skipped_note
from jaxwake.io.text import read_text

MAX_FILE_BYTES = 2 * 2**20

# The outline is scaled to unit chord afterwards, so any unit will do.
_X = Column("x/c", ["x", "xc"])
_Y = Column("y/c", ["y", "yc"])
_Z = Column("z/c", ["z", "zc"])
_UPPER = Column("y_upper", ["yu", "yu/c", "upper", "y_up", "z_upper", "y/c upper", "y_top"])
_LOWER = Column("y_lower", ["yl", "yl/c", "lower", "y_lo", "z_lower", "y/c lower", "y_bottom"])
_X_UPPER = Column("x_upper", ["xu", "xu/c", "x_up", "x/c upper"])
_X_LOWER = Column("x_lower", ["xl", "xl/c", "x_lo", "x/c lower"])
_SURFACES = (  # the x and y columns of each stretch of the outline
    [(_X_UPPER, _UPPER), (_X_LOWER, _LOWER)],
    [(_X, _UPPER), (_X, _LOWER)],
)


def read_coordinates(path: str | os.PathLike[str]) -> Float[np.ndarray, "point 2"]:
    """An airfoil's x and y in chords, from the upper trailing edge round the nose to the lower.

    The format is recognised by its content. No point is added, and no two neighbours coincide: a
    Lednicer file's leading edge appears once.
    """
    return parse_coordinates(read_text(path, MAX_FILE_BYTES), os.fspath(path))


def parse_coordinates(text: str, name: str) -> Float[np.ndarray, "point 2"]:
    """`read_coordinates` for a file's text; `name` opens any message."""
    notes: list[str] = []
    lines = split_lines(text, name)
    if len(lines) > 3 * MAX_POINTS:
        raise InputError(f"{name}: has {len(lines)} lines; the limit is {MAX_POINTS} points.")
    points, numbers = _rows(lines, name, notes)
    points = tidy_outline(*_without_counts(points, numbers, name), name, notes)
    if notes:
        warn(f"{name}: {'; '.join(notes)}.")
    return points


def is_coordinate_text(text: str) -> bool:
    """Whether a file's text holds an airfoil's shape rather than its polar, be it sound or not."""
    try:
        lines = split_lines(text, "")[:2000]
    except InputError:
        return False
    if re.search(r"\bNumAlf\b", text, re.IGNORECASE) or has_headings(lines, [Column("cl")]):
        return False
    if any(has_headings(lines, pair) for pair in ([_X, _Y], [_X, _Z], [_UPPER, _LOWER])):
        return True
    widths = [len(line.values) for line in scan_lines(lines) if line.values]
    return len(widths) >= 3 and widths.count(2) > 0.8 * len(widths)


def _rows(lines: list[str], name: str, notes: list[str]) -> tuple[Points, np.ndarray]:
    """The pairs of numbers in file order, and the line of each."""
    for index, line in enumerate(lines):
        if index > 10 and line.lower().startswith("camber line"):  # airfoiltools.com adds these
            notes.append(f"the camber and chord lines are ignored (from line {index + 1})")
            lines = lines[:index]
            break
    scanned = scan_lines(lines)
    for index, count in enumerate(scanned):
        if "numcoords" in map(str.lower, count.words[:2]):
            return _pairs(_aerodyn_rows(count, scanned[index + 1 :], name), name, notes)
    for surfaces in _SURFACES:
        wanted = list({column.name: column for pair in surfaces for column in pair}.values())
        if has_headings(lines, wanted):
            table = scan_table(lines, name, wanted)
            parts = [np.c_[table.columns[x.name], table.columns[y.name]] for x, y in surfaces]
            return np.concatenate(parts), np.tile(table.lines, 2)
    if has_headings(lines, [_X, _Y]) or has_headings(lines, [_X, _Z]):
        table = scan_table(lines, name, [_X], [_Y, _Z])
        heights = [table.columns[c.name] for c in (_Y, _Z) if c.name in table.columns]
        points = np.c_[table.columns[_X.name], max(heights, key=np.ptp)]
        if table.skipped:
            notes.append(skipped_note(table.skipped))
        if np.isnan(points).any():
            line = table.lines[np.isnan(points[:, 1]).argmax()]
            raise InputError(f"{name}, line {line}: y is empty; expected a number.")
        return points, table.lines
    return _pairs(scanned, name, notes)


def _aerodyn_rows(count: Line, following: list[Line], name: str) -> list[Line]:
    """The rows that NumCoords announces, less the first, which is a reference point."""
    if len(count.values) != 1 or count.values[0] < 2:
        raise InputError(
            f"{name}, line {count.number}: NumCoords announces no coordinates in this file; give "
            "the file that holds them."
        )
    rows = [line for line in following if line.values or line.words][: int(count.values[0])]
    if sum(len(line.values) >= 2 for line in rows) != count.values[0]:
        raise InputError(
            f"{name}, line {count.number}: NumCoords is {count.values[0]:g}, but fewer rows of x "
            "and y follow; correct the count."
        )
    return rows[1:]


def _pairs(scanned: list[Line], name: str, notes: list[str]) -> tuple[Points, np.ndarray]:
    """The rows of a file without headings."""
    # NACA reports put some ordinates in brackets, and the usual collections kept them.
    bracketed = {line.number for line in scanned if len(line.values) == 1 and "(" in line.text}
    if bracketed:
        plain = {line.number: re.sub("[()]", " ", line.text) for line in scanned}
        scanned = scan_lines([plain.get(number, "") for number in range(1, scanned[-1].number + 1)])
    pairs = [line for line in scanned if len(line.values) == 2]
    if len(pairs) < max(3, sum(len(line.values) > 2 for line in scanned)):
        raise InputError(
            f"{name}: holds no airfoil coordinates; expected rows of two numbers, x and y, or "
            "headings that name those columns."
        )
    # Titles and closing remarks may open with two numbers too, but go on in words.
    bare = [line for line in pairs if not line.words] or pairs
    first, last = bare[0].number, bare[-1].number
    rows, skipped = [], list[int]()
    for line in scanned:
        if line.number < first or not (line.values or line.words):
            continue
        if skipped and skipped[-1] > last:
            skipped.append(line.number)
        elif len(line.values) == 2:
            rows.append(line)
        elif len(line.values) == 1 and len(line.words) == 1 and is_blank(line.words[0]):
            skipped.append(line.number)
        elif _is_faulty_row(line, inside=line.number < last):
            raise InputError(
                f"{name}, line {line.number}: expected two numbers, x and y; found "
                f"{shown(line.text)}."
            )
        else:
            skipped.append(line.number)
    if skipped:
        notes.append(skipped_note(skipped))
    return np.array([line.values for line in rows]), np.array([line.number for line in rows])


def _is_faulty_row(line: Line, inside: bool) -> bool:
    """Whether a line that is no pair of numbers was meant as one, rather than as a remark."""
    if line.values:
        return inside or len(line.words) < 2
    return inside and len(line.words) == 2 and re.search(r"\.\d", line.words[1]) is not None


def _without_counts(points: Points, numbers: np.ndarray, name: str) -> tuple[Points, np.ndarray]:
    """Drop a Lednicer file's first row, which counts the points of each surface."""
    counts, rest = points[0], points[1:]
    if len(rest) < 3 or counts.min() < 2 or (counts % 1).any():
        return points, numbers
    if counts.sum() == len(rest):
        return rest, numbers[1:]
    if counts[1] > rest[:, 1].max() + 0.1 * np.ptp(rest[:, 0]):
        raise InputError(
            f"{name}, line {numbers[0]}: announces {counts[0]:g} + {counts[1]:g} points, but "
            f"{len(rest)} follow; correct the counts or add the missing rows."
        )
    return points, numbers
