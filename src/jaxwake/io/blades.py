"""Blade geometry from AeroDyn 15 blade files and plain tables."""

import os
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
from jaxtyping import Float

from jaxwake.errors import InputError, warn
from jaxwake.io.cells import scan_lines, shown, split_lines
from jaxwake.io.columns import Column
from jaxwake.io.tables import Table, has_headings, scan_table, skipped_note
from jaxwake.io.text import read_text

MAX_FILE_BYTES = 4 * 2**20
MAX_NODES = 5000

SpanMeasure = Literal["from_root", "from_axis", "fraction"]

_SPANS: dict[SpanMeasure, Column] = {
    "from_axis": Column("r_m", ["radius", "RNodes", "radial position", "radial station"]),
    "fraction": Column("r_over_R", ["r_R", "r/Rtip", "radius/R", "r_norm", "rbar"], "-"),
    "from_root": Column("BlSpn", ["span", "blade span"], "m"),
}
_CHORD = Column("chord_m", ["BlChord", "c", "chord length"])
_CHORD_FRACTION = Column("chord_over_R", ["c/R", "c_R", "chord_R", "c/Rtip"], "-")
_TWIST = Column(
    "twist_deg",
    [
        "BlTwist",
        "AeroTwst",
        "twist angle",
        "pitch angle",
        "blade angle",
        "pitch",
        "beta",
        "theta",
        "β",
        "θ",
    ],
)
_AIRFOIL = Column(
    "airfoil",
    [
        "BlAFID",
        "NFoil",
        "AFID",
        "airfoil id",
        "airfoil name",
        "airfoil file",
        "aerofoil",
        "foil",
        "polar",
        "profile",
    ],
    text=True,
)


@dataclass(frozen=True, eq=False)
class BladeTable:
    """A blade's nodes from root to tip, in the file's own measures.

    `span_measure` is "from_root" (metres from the blade root, as in AeroDyn), "from_axis" (metres
    from the rotor's axis) or "fraction" (r/R). `chord_measure` is "metres" or "fraction" (c/R).
    The twist has the file's own sign and zero; a file without twist gives zeros. A node's airfoil
    is a name, or a number that counts from 1; the other field, or both, are None.
    """

    span: Float[np.ndarray, " node"]
    chord: Float[np.ndarray, " node"]
    twist_deg: Float[np.ndarray, " node"]
    airfoil_ids: tuple[int, ...] | None
    airfoil_names: tuple[str, ...] | None
    span_measure: SpanMeasure
    chord_measure: Literal["metres", "fraction"]
    format: Literal["aerodyn", "table"]


def read_blade(path: str | os.PathLike[str]) -> BladeTable:
    """Read a blade file, recognised by its content. Whatever is ignored is named in a warning."""
    return parse_blade(read_text(path, MAX_FILE_BYTES), os.fspath(path))


def parse_blade(text: str, name: str) -> BladeTable:
    """`read_blade` for a file's text; `name` opens any message."""
    lines, notes = split_lines(text, name), list[str]()
    if len(lines) > 4 * MAX_NODES:
        raise InputError(f"{name}: has {len(lines)} lines; the limit is {MAX_NODES} nodes.")
    declared = _cut_to_declared_rows(lines, name, notes)
    named = [measure for measure, span in _SPANS.items() if has_headings(lines, [span])]
    measure: SpanMeasure = named[0] if named else "from_axis"
    in_radii = has_headings(lines, [_CHORD_FRACTION]) and not has_headings(lines, [_CHORD])
    span_column, chord_column = _SPANS[measure], _CHORD_FRACTION if in_radii else _CHORD
    table = scan_table(
        lines, name, [span_column, chord_column], [_TWIST, _AIRFOIL], unnamed=0, ragged=declared
    )
    if table.unused:
        notes.append(f"the columns {', '.join(table.unused)} are ignored")
    if table.skipped:
        notes.append(skipped_note(table.skipped))

    span, chord = table.columns[span_column.name], table.columns[chord_column.name]
    _refuse_where(span < 0, table, name, "the span is negative; expected 0 or more")
    _refuse_where(chord < 0, table, name, "the chord is negative; expected 0 or more")
    if not chord.any():
        raise InputError(f"{name}: every chord is zero; check the columns.")
    twist = _twist(table, name, notes, aerodyn=declared)
    order = _order(table, name, span, np.c_[chord, twist])
    if not declared:
        measure = _check_measure(measure, span, table.units[span_column.name], name, notes)
    ids, names = _airfoils(table, name, order)
    if notes:
        warn(f"{name}: {'; '.join(notes)}.")
    return BladeTable(
        span=span[order],
        chord=chord[order],
        twist_deg=twist[order],
        airfoil_ids=ids,
        airfoil_names=names,
        span_measure=measure,
        chord_measure="fraction" if in_radii else "metres",
        format="aerodyn" if declared else "table",
    )


def _cut_to_declared_rows(lines: list[str], name: str, notes: list[str]) -> bool:
    """Drop what follows an AeroDyn file's NumBlNds rows, as AeroDyn does; False for other files."""
    scanned = scan_lines(lines)
    counts = (line for line in scanned if "numblnds" in map(str.lower, line.words[:2]))
    count = next(counts, None)
    if count is None:
        return False
    if len(count.values) != 1 or not count.values[0].is_integer() or count.values[0] < 2:
        raise InputError(
            f"{name}, line {count.number}: expected the number of nodes, 2 or more, before "
            f"NumBlNds; found {shown(count.text)}."
        )
    nodes = int(count.values[0])
    rows = [line.number for line in scanned if line.number > count.number and line.values]
    if len(rows) < nodes:
        raise InputError(
            f"{name}, line {count.number}: NumBlNds is {nodes}, but {len(rows)} rows follow; "
            "correct the count or add the missing rows."
        )
    if len(rows) > nodes:
        notes.append(f"rows beyond NumBlNds = {nodes} are ignored (from line {rows[nodes]})")
    del lines[rows[nodes - 1] :]
    lines[: count.number] = [""] * count.number
    return True


def _refuse_where(faulty: np.ndarray, table: Table, name: str, message: str) -> None:
    if faulty.any():
        raise InputError(f"{name}, line {table.lines[faulty.argmax()]}: {message}.")


def _twist(table: Table, name: str, notes: list[str], aerodyn: bool) -> np.ndarray:
    if _TWIST.name not in table.columns:
        if table.unused:
            notes.append("no column is named twist_deg, so the blade is untwisted")
        return np.zeros(len(table.lines))
    twist = table.columns[_TWIST.name]
    _refuse_where(np.isnan(twist), table, name, "the twist is empty; expected a number")
    _refuse_where((np.abs(twist) > 180), table, name, "expected a twist within ±180°")
    if not aerodyn and table.units[_TWIST.name] in (None, "-") and 0 < np.abs(twist).max() < 1.6:
        raise InputError(
            f"{name}: the twist stays within ±{np.abs(twist).max():.3g}, which could be degrees or "
            "radians; name its column twist_deg or twist_rad."
        )
    return twist


def _order(table: Table, name: str, span: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The rows from root to tip, without exact repeats."""
    order = np.argsort(span, kind="stable")
    repeated = np.diff(span[order]) == 0
    clash = repeated & np.diff(others[order], axis=0).any(axis=1)
    if clash.any():
        first, second = order[clash.argmax() :][:2]
        raise InputError(
            f"{name}, line {table.lines[second]}: repeats the span {span[second]:g} of line "
            f"{table.lines[first]} with other values; for a step, move one of them slightly."
        )
    order = order[np.r_[True, ~repeated]]
    if not 2 <= len(order) <= MAX_NODES:
        raise InputError(f"{name}: has {len(order)} node(s); expected 2 to {MAX_NODES}.")
    return order


def _check_measure(
    measure: SpanMeasure, span: np.ndarray, unit: str | None, name: str, notes: list[str]
) -> SpanMeasure:
    if measure == "fraction" and span.max() > 1.001:
        raise InputError(
            f"{name}: r/R reaches {span.max():g}; expected at most 1. Name the column r_m for "
            "metres, or 'r/R (%)' for per cent."
        )
    if measure == "from_root" and span.min() > 0:
        raise InputError(
            f"{name}: the span starts at {span.min():g}, so it may be measured from the blade root "
            "or from the axis; name the column r_m for the axis, or add the root's row at 0."
        )
    if measure == "from_axis" and unit in (None, "-") and span.max() == 1:
        notes.append("r has no unit and ends at 1, so it is read as r/R; name it r_m or r_over_R")
        return "fraction"
    return measure


def _airfoils(
    table: Table, name: str, order: np.ndarray
) -> tuple[tuple[int, ...] | None, tuple[str, ...] | None]:
    cells = table.columns.get(_AIRFOIL.name)
    if cells is None or not any(cells):
        return None, None
    _refuse_where(cells == "", table, name, "the airfoil is empty; name one in every row")
    # Four digits, or a leading zero, make a NACA name rather than a position in a list.
    ids = [
        re.fullmatch(r"([1-9]\d{0,2}|0)(?:[.,]0*)?(?:[eE]\+?(0*[0-2]))?", cell) for cell in cells
    ]
    if not all(ids):
        return None, tuple(str(cell) for cell in cells[order])
    numbers = np.array([int(float(cell.replace(",", "."))) for cell in cells])
    _refuse_where(numbers == 0, table, name, "the airfoil is number 0; airfoils count from 1")
    return tuple(int(number) for number in numbers[order]), None
