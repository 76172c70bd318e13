"""Recognising the columns of a table by name, and their units."""

import functools
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

_SPELLINGS = {  # quantity: factor to metres, degrees, m/s or seconds: spellings
    "length": {
        1.0: "m meter meters metre metres",
        1e-2: "cm",
        1e-3: "mm",
        1e3: "km",
        0.0254: "in inch inches",
        0.3048: "ft foot feet",
    },
    "angle": {1.0: "deg degs degree degrees", 180 / math.pi: "rad rads radian radians"},
    "speed": {
        1.0: "m/s mps m_s ms-1 m/sec m_per_s",
        1e-3: "mm/s",
        1 / 3.6: "km/h kmh",
        0.3048: "ft/s fps ft_s",
        1852 / 3600: "kt kts knots",
    },
    "time": {1.0: "s sec seconds", 1e-3: "ms"},
    "number": {1.0: "- 1", 1e6: "million millions 1e6 e6 x1e6 10^6 x10^6", 1e-2: "% percent"},
}
_UNITS = {
    spelling: (quantity, factor)
    for quantity, units in _SPELLINGS.items()
    for factor, spellings in units.items()
    for spelling in spellings.split()
}
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_NAMED_UNITS = "|".join(re.escape(unit) for unit in _UNITS if unit not in ("-", "1"))
_SUFFIX = re.compile(rf"(.+?)[\s_/,.-]{{1,3}}(?:in[\s_])?({_NAMED_UNITS})")
_LENGTH_NAMES = ("x", "y", "z", "r")


@dataclass(frozen=True)
class Column:
    """A column to look for, by its `name` or else its `aliases`, best first.

    Numbers are converted to `unit`, from the one in the heading if there is one. Without `unit`,
    it is the name's suffix (`twist_deg`, `r_m`), or else metres, degrees, m/s or seconds.
    """

    name: str
    aliases: Sequence[str] = ()
    unit: str | None = None
    text: bool = False
    blanks: bool = False  # whether a required column may have empty cells, which read as NaN

    def keys(self) -> list[str]:
        """The spellings that headings are compared with."""
        readings = [_readings(name) for name in (self.name, *self.aliases)]
        # A name such as `r_m` is found under "r (mm)" too; an alias means just what it says.
        return [readings[0][-1][0], *(reading[0][0] for reading in readings[1:])]

    def factor(self, unit: str | None) -> float | None:
        """What converts values from `unit`; None if that is no unit of this column."""
        own = self.unit or _readings(self.name)[-1][1]
        own = own or ("m" if self.name.lower() in _LENGTH_NAMES else None)
        if unit is None or unit == "-" or self.text:
            return 1.0
        if own is None:
            return _UNITS.get(unit, ("", 1.0))[1]
        if unit not in _UNITS or _UNITS[unit][0] != _UNITS[own][0]:
            return None
        return _UNITS[unit][1] / _UNITS[own][1]


def _fold(text: str) -> str:
    text = text.replace("°", " deg").replace("º", " deg").replace("×", "x")
    return unicodedata.normalize("NFKC", text).casefold().strip(" \t\"'#!")


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.replace("/", "over"))


def unit_spelling(cell: str) -> str | None:
    """A unit as the tables here spell it; None if there is none."""
    return re.sub(r"^in\s+|[\s()\[\]{}]", "", _fold(cell)) or None


def is_unit(cell: str) -> bool:
    return unit_spelling(cell) in _UNITS or _BRACKETS.fullmatch(cell) is not None


@functools.lru_cache(maxsize=1024)
def _readings(heading: str) -> list[tuple[str, str | None]]:
    """The pairs of key and unit that a heading may stand for: `c_m` is cm, or c in metres."""
    heading = _fold(heading[:200])
    if brackets := _BRACKETS.findall(heading):
        return [(_key(_BRACKETS.sub("", heading)), unit_spelling(brackets[-1]))]
    suffix = _SUFFIX.fullmatch(heading)
    return [(_key(heading), None), *([(_key(suffix[1]), suffix[2])] if suffix else [])]


@dataclass(frozen=True)
class Match:
    place: int
    unit: str | None
    rivals: tuple[int, ...] = ()  # other headings that fit as well


def match_columns(headings: Sequence[str], columns: Sequence[Column]) -> dict[str, Match]:
    """Where each column stands among `headings`; those not found are left out."""
    readings = [dict(_readings(heading)) for heading in headings]
    matches = {}
    for column in columns:
        for key in column.keys():  # noqa: SIM118
            found = [(place, own[key]) for place, own in enumerate(readings) if key in own]
            found = [pair for pair in found if column.factor(pair[1]) == 1.0] or found
            if found:
                matches[column.name] = Match(*found[0], tuple(place for place, _ in found[1:]))
                break
    return matches
