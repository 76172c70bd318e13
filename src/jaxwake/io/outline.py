"""Putting an airfoil's points in order and to scale, or saying why that cannot be done."""

import numpy as np
from jaxtyping import Float, Int

from jaxwake.errors import InputError

MIN_POINTS, MAX_POINTS = 6, 20_000

# All in chords.
_SAME_POINT = 1e-9
_BACKTRACK = 2e-3  # by which x may run the wrong way, as it does round a drooped nose
_ROUNDING = 5e-4  # by which the surfaces may cross
_OVERHANG = 0.05  # by which a tab or a drooped nose may leave the nominal chord
_SHORT_SURFACE = 0.06  # by which one may end before the other

Points = Float[np.ndarray, "point 2"]
Order = Int[np.ndarray, " point"]


def tidy_outline(points: Points, lines: Order, name: str, notes: list[str]) -> Points:
    """Points in chords from the upper trailing edge to the lower. `lines` is for messages."""
    if len(points) > MAX_POINTS:
        raise InputError(f"{name}: has {len(points)} points; the limit is {MAX_POINTS}.")
    if np.abs(points).max() > 1e9 or not np.ptp(points[:, 0]) > max(
        np.ptp(points[:, 1]) * 0.9, 1e-9
    ):
        raise InputError(
            f"{name}: the points span {np.ptp(points[:, 0]):g} in x and {np.ptp(points[:, 1]):g} "
            "in y; expected an airfoil with its chord along x. Check the columns and stray values."
        )
    points = _to_chords(points, notes)
    order = _distinct(points, _walk(points))
    if len(order) < MIN_POINTS:
        raise InputError(
            f"{name}: has {len(order)} distinct points; at least {MIN_POINTS} are needed."
        )
    stray = _first_backtrack(points[order, 0])
    if stray is not None:
        paired = _walk_by_pairs(points)
        if paired is None:
            raise InputError(
                f"{name}, line {lines[order[stray]]}: x turns back, so the points do not follow "
                "one outline; list them from the trailing edge round the nose and back."
            )
        order = paired
    points = points[order]
    x, y = points.T
    if np.sum(x * np.roll(y, -1) - np.roll(x, -1) * y) < 0:
        points = points[::-1]
    return _check_surfaces(points.copy(), name, notes)


def _to_chords(points: Points, notes: list[str]) -> Points:
    nose, tail = points[:, 0].min(), points[:, 0].max()
    for scale in (1.0, 100.0):
        if max(abs(nose / scale), abs(tail / scale - 1)) < _OVERHANG:
            return points / scale
    notes.append(f"x runs from {nose:g} to {tail:g} and is scaled to a chord from 0 to 1")
    return (points - [nose, 0.0]) / (tail - nose)


def _distinct(points: Points, order: Order) -> Order:
    steps = np.abs(np.diff(points[order], axis=0)).max(axis=1)
    return order[np.r_[True, steps > _SAME_POINT]]


def _walk(points: Points) -> Order:
    """The order from one trailing edge to the other, for points listed along the surfaces."""
    order = _distinct(points, np.arange(len(points)))
    x = points[order, 0]
    if _first_backtrack(x) is None and min(x[0], x[-1]) > 0.5:
        return order
    jumps = np.flatnonzero(np.abs(np.diff(x)) > 0.9)
    if jumps.size == 1:  # one surface after the other, each in either direction
        first, second = np.split(order, jumps + 1)
        first = first if points[first[0], 0] > points[first[-1], 0] else first[::-1]
        second = second if points[second[0], 0] < points[second[-1], 0] else second[::-1]
        return np.r_[first, second]
    if np.abs(points[order[0]] - points[order[-1]]).max() > 0.25:
        return order
    # A loop that starts elsewhere. Cut it across a blunt trailing edge, or else at the tip.
    tail = np.flatnonzero(x > x.max() - _SAME_POINT)
    start = tail[-1]
    return np.r_[order[start:], order[: start + (tail.size == 1)]]


def _first_backtrack(x: np.ndarray) -> int | None:
    """The first point at which x fails to fall to the nose and then rise."""
    nose = int(x.argmin())
    before, after = x[: nose + 1], x[nose:]
    excess = np.r_[
        before - np.minimum.accumulate(before), (np.maximum.accumulate(after) - after)[1:]
    ]
    return int((excess > _BACKTRACK).argmax()) if excess.max() > _BACKTRACK else None


def _walk_by_pairs(points: Points) -> Order | None:
    """The order of shuffled points, which is certain only if both surfaces share their x values."""
    _, order = np.unique(points, axis=0, return_index=True)
    _, starts, counts = np.unique(points[order, 0], return_index=True, return_counts=True)
    if len(counts) < 4 or counts.max() > 2 or (counts[1:-1] != 2).any():
        return None
    return _distinct(points, np.r_[order[starts + counts - 1][::-1], order[starts]])


def _check_surfaces(points: Points, name: str, notes: list[str]) -> Points:
    nose = int(points[:, 0].argmin())
    upper, lower = points[nose::-1], points[nose:]
    end = min(upper[-1, 0], lower[-1, 0])
    if end < points[:, 0].max() - _SHORT_SURFACE:
        raise InputError(
            f"{name}: one surface ends at x/c = {end:.3g}, so the outline is open; the file may be "
            "cut short. Give both surfaces from the nose to the trailing edge."
        )

    def thickness_at(x: np.ndarray) -> np.ndarray:
        above, below = (
            np.interp(x, np.maximum.accumulate(s[:, 0]), s[:, 1]) for s in (upper, lower)
        )
        return above - below

    x = points[(points[:, 0] <= end) & (points[:, 0] > points[nose, 0] + _BACKTRACK), 0]
    thickness = thickness_at(x)
    if thickness.min() < -_ROUNDING:
        raise InputError(
            f"{name}: the surfaces cross, by {-thickness.min():.2g} chords at x/c = "
            f"{x[thickness.argmin()]:.3g}; check the signs and the order of the points there."
        )
    if thickness.max() < 1e-4:
        raise InputError(f"{name}: the two surfaces coincide; expected a section with thickness.")
    if thickness.min() < -_SAME_POINT:
        notes.append(f"the surfaces cross by {-thickness.min():.1g} chords, which is undone")
        # Exchanging the two heights leaves the camber line where it was.
        overlap = np.where(points[:, 0] <= end, np.minimum(thickness_at(points[:, 0]), 0.0), 0.0)
        points[:, 1] -= np.sign(nose - np.arange(len(points))) * overlap
    return points
