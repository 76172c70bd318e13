"""Splitting lines into cells and cells into numbers, however they were typed or saved."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from jaxwake.errors import InputError

MAX_LINES = 1_000_000
MAX_LINE_LENGTH = 10_000
_MAX_NUMBER_LENGTH = 64

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?:(?:,\d{3}){2,}|(?:,\d{3})+\.\d*|(?:[ ']\d{3})+(?:\.\d*)?)"
)
_TOUCHING = re.compile(r"[+-]?\d*[.,]\d*(?:[eE][+-]?\d+)?(?:-\d*[.,]\d*(?:[eE][+-]?\d+)?)+")
_BLANK = re.compile(r"|nan|#?n/?a|null|none|-+|\*+|\.+|\?", re.IGNORECASE)
_WORD = re.compile(r'"[^"]*"|\S+')
# A spreadsheet's #DIV/0!, #N/A or ##### is a faulty cell: as a comment it would drop its row.
_HASH = r"#(?!n/a|nv\b|[a-z/0]{3,9}[!?]|#{2,20}[,;\t][-+.\d])"
_COMMENT = re.compile(rf'\s*"?(?:{_HASH}|[!%]|//)', re.IGNORECASE)
_TRAILING_COMMENT = re.compile(
    rf"(?<=[\d.])(?<!/0)!|\s(?:!|{_HASH}|%(?!\s*[\])])|//)", re.IGNORECASE
)
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u201c\u201d\u201e", '"')
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff")
    | {chr(0xFF01 + offset): chr(0x21 + offset) for offset in range(94)}  # full-width ASCII
    | {"\u2019": "'"}
)


def split_lines(text: str, name: str) -> list[str]:
    """The lines of `text`, with typographic signs and spaces made plain."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError(f"{name}: is empty.")
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{name}: has more than the limit of {MAX_LINES:,} lines; thin it out.")
    lines = (text if text.isascii() else text.translate(_TYPOGRAPHY)).split("\n")
    longest = max(lines, key=len)
    if len(longest) > MAX_LINE_LENGTH:
        raise InputError(
            f"{name}, line {lines.index(longest) + 1}: is longer than the limit of "
            f"{MAX_LINE_LENGTH:,} characters; expected one row per line."
        )
    return lines


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def is_blank(cell: str) -> bool:
    """Whether a cell is empty or holds one of the usual marks for a missing value."""
    return _BLANK.fullmatch(cell) is not None


def without_comment(line: str) -> str:
    if is_comment(line):
        return ""
    comment = _TRAILING_COMMENT.search(line)
    return (
        line[: comment.start()]
        if comment and line.count('"', 0, comment.start()) % 2 == 0
        else line
    )


def shown(text: str) -> str:
    """A piece of a file, short enough to quote in a message."""
    text = " ".join(text.split())
    return repr(text if len(text) <= 50 else text[:47] + "...")


@dataclass(frozen=True)
class Dialect:
    """How a file separates cells (None: by white space) and marks decimals."""

    separator: str | None = None
    decimal: str = "."

    def cells(self, line: str) -> list[str]:
        """The cells of a line, without quotes, padding or empty cells at the end."""
        if self.separator is None:
            return [cell for word in _WORD.findall(line) for cell in _untouch(word.strip('"'))]
        if '"' in line:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def number(self, cell: str) -> float | None:
        """The finite number in a cell, or None."""
        if len(cell) > _MAX_NUMBER_LENGTH:
            return None
        if self.decimal == ",":
            if cell.endswith(","):
                return None
            cell = cell.translate({ord(","): ".", ord("."): ","})
            if "." not in cell and cell.count(",") == 1:
                return None
        if not _NUMBER.fullmatch(cell):
            cell = cell.strip("'").removesuffix("°").rstrip()
            if _GROUPED.fullmatch(cell) and not (self.separator == "\t" and " " in cell):
                cell = re.sub("[, ']", "", cell)
            if not _NUMBER.fullmatch(cell):
                return None
        value = float(cell.replace("d", "e").replace("D", "e"))
        return value if math.isfinite(value) else None


def _untouch(word: str) -> list[str]:
    """Fixed-width fields run together where a minus sign fills the gap."""
    if word.find("-", 1) > 0 and _TOUCHING.fullmatch(word):
        return re.split(r"(?<=[\d.])(?=-)", word)
    return [word]


_DIALECTS = tuple(
    Dialect(separator, decimal) for decimal in ".," for separator in (",", ";", "\t", "|", None)
)


def detect_dialect(lines: Sequence[str]) -> Dialect:
    """The dialect under which the most cells are numbers and the fewest are not."""
    filled = [line for line in lines if line and not line.isspace()]
    sample = [without_comment(line[:400]) for line in filled[:: len(filled) // 200 + 1]]
    # Prose would vote for whichever dialect leaves it in one piece.
    sample = [line for line in sample if re.search(r"\d", line)]
    numeric = [line for line in sample if not re.search(r"[^\W\d]{2}", line)]
    voters = numeric if len(numeric) > len(sample) / 4 else sample

    def score(dialect: Dialect, lines: list[str]) -> float:
        cells = (cell for line in lines for cell in dialect.cells(line) if cell)
        return sum(-0.5 if dialect.number(cell) is None else 1 for cell in cells)

    marks = {None, ".", *"".join(sample)}
    possible = [each for each in _DIALECTS if {each.separator, each.decimal} <= marks]
    if len(possible) == 1:
        return possible[0]
    scores = {each: score(each, voters) for each in possible}
    best = [each for each in possible if scores[each] == max(scores.values())]
    return max(best, key=lambda each: score(each, sample)) if len(best) > 1 else best[0]


@dataclass(frozen=True)
class Line:
    """A line of a format that knows no empty cells: the numbers that open it, then any words."""

    number: int
    text: str  # as written, with its comment
    values: list[float]
    words: list[str]


def scan_lines(lines: Sequence[str]) -> list[Line]:
    """Every line that is not blank, whatever separates its fields."""
    dialect = Dialect(None, detect_dialect(lines).decimal)
    separators = re.compile('[;|"]' if dialect.decimal == "," else '[,;|"]')
    scanned = []
    for number, text in enumerate(lines, 1):
        if not text.strip(' \t,;"'):
            continue
        words = dialect.cells(separators.sub(" ", without_comment(text)))
        values: list[float] = []
        for word in words:
            value = dialect.number(word.rstrip(","))
            if value is None and (value := Dialect().number(word)) is None:
                break
            values.append(value)
        scanned.append(Line(number, text, values, words[len(values) :]))
    return scanned
