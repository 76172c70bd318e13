"""The dense Jacobian ∂f/∂x of the right-hand side, in two ways.

The assembled one is L + P S. S is how the state moves the vortices and so changes the velocity
at fixed points; it is dense, and comes from the derivatives of each pair. P is how the rates
feel that velocity, and L is all the rest. Between markers both are local: a marker's rate depends
on the velocity at its own place, and on its neighbours along its filament.
"""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, cast

import jax
import numpy as np
from jaxtyping import Float, Int

from jaxwake.analysis.linear.products import (
    TILE,
    exact_changes,
    field_at_points,
    local_changes,
    local_gradients,
    through_vortices,
)
from jaxwake.dynamics.rotor import Felt
from jaxwake.dynamics.system import System
from jaxwake.inflow.free import FreeWake
from jaxwake.state import State

At = tuple[System, Any, State]  # with the time
Matrix = Float[np.ndarray, "row column"]
Filaments = Int[np.ndarray, "filament marker component"]  # places in the state vector

# A thread takes so many tiles of points, or so many vectors, at a time.
_TILES, _VECTORS = 24, 16
_MOST_THREADS = 8
# The neighbours that reach a marker's rate, through the age stencil and the arc term.
_NEIGHBOURS = range(-4, 4)
_KINDS = len(Felt._fields)  # of points; the markers come last
_COMPONENTS = 4  # the position and the circulation


def _in_tasks(count: int, size: int, task: Callable[[slice], Any]) -> list[Any]:
    """What `task` gives for each part of a range. XLA would leave such small loops to one core."""
    threads = min(os.cpu_count() or 1, _MOST_THREADS) if jax.default_backend() == "cpu" else 1
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(task, (slice(i, i + size) for i in range(0, count, size))))


def _padded(rows: np.ndarray, count: int) -> np.ndarray:
    """One shape for every task, so that each program is compiled once."""
    return np.pad(rows, [(0, count - len(rows))] + [(0, 0)] * (rows.ndim - 1), "edge")


def _for_each_row(function: Callable[..., Any], *seeds: Matrix) -> list[Matrix]:
    """The arrays that `function` returns for a few rows of the `seeds`, for all of them."""

    def task(part: slice) -> list[Matrix]:
        results = function(*(_padded(seed[part], _VECTORS) for seed in seeds))
        return [np.asarray(result)[: len(seeds[0][part])] for result in results]

    found = _in_tasks(len(seeds[0]), _VECTORS, task)
    return [np.vstack(parts) for parts in zip(*found, strict=True)]


def _unit_vectors(indices: Int[np.ndarray, " vector"], size: int) -> Matrix:
    return (indices[:, None] == np.arange(size)).astype(float)


class _Places:
    """Where the markers are in the state vector, and among the points at which vortices act."""

    def __init__(self, system: System, state: State, starts: Int[np.ndarray, " part"]) -> None:
        """`starts` are the first entry of each kind of point of each rotor, and the end."""
        self.size, numbered = state.size, state.filled(np.arange(state.size)).items()
        self.filaments: list[Filaments] = []
        # The row of each component of the velocity at a marker; -1 at other points.
        self.rows = np.full(starts[-1], -1)
        for index, entry in enumerate(starts[_KINDS - 1 :: _KINDS]):
            if cast(FreeWake, system.rotors[index].inflow).basis is not None:
                continue  # its coefficients are not local
            carried = [x for part, x in numbered if part.convected and part.rotor == index]
            self.rows[entry : entry + carried[0].size] = carried[0].ravel()  # the positions
            columns = np.concatenate([x.reshape(*x.shape[:3], -1) for x in carried], axis=-1)
            self.filaments.append(columns.reshape(-1, *columns.shape[2:]))
        self.others = np.setdiff1d(
            np.arange(self.size), np.concatenate([[], *map(np.ravel, self.filaments)])
        )

    def coloured(self) -> Matrix:
        """Vectors that each move many markers, no two of which reach the same rate."""
        seeds = np.zeros((len(_NEIGHBOURS), _COMPONENTS, self.size))
        for places in self.filaments:
            _, marker, component = np.indices(places.shape)
            seeds[marker % len(_NEIGHBOURS), component, places] = 1
        return seeds.reshape(-1, self.size)

    def bands(self) -> Iterator[tuple[np.ndarray, ...]]:
        """Rows and columns of L between markers, and the `coloured` vector that gives each."""
        for places in self.filaments:
            markers = np.arange(places.shape[1])
            for offset in _NEIGHBOURS:
                own = markers[(markers + offset >= 0) & (markers + offset < len(markers))]
                colour = ((own + offset) % len(_NEIGHBOURS))[:, None, None]
                seed = _COMPONENTS * colour + np.arange(places.shape[2])
                yield places[:, own, :, None], places[:, own + offset, None], seed


def _assembled(at: At) -> Matrix:
    parts, known = field_at_points(*at)
    points, counts = np.concatenate(parts), [len(part) for part in parts]
    rotors, kinds = np.divmod(np.repeat(np.arange(len(parts)), counts), _KINDS)
    places = _Places(at[0], at[2], 3 * TILE * np.cumsum([0, *counts]))
    size, others, at_marker = places.size, places.others, places.rows >= 0

    units, coloured = _unit_vectors(others, size), places.coloured()
    moves = np.vstack([np.zeros((3, size)), coloured, units])
    gusts = np.zeros((len(moves), points.size))
    gusts[:3] = np.tile(np.eye(3), points.size // 3) * at_marker
    (changes,) = _for_each_row(lambda *seed: [local_changes(*at, known, *seed)], moves, gusts)
    by_gust, by_colour, by_others = np.split(changes, [3, 3 + len(coloured)])
    on_state, on_velocity = _for_each_row(
        lambda seed: local_gradients(*at, known, seed, gusts[0]), units
    )

    # P S goes straight into the markers' rows. At other points S is kept, below the matrix.
    own_gains = by_gust[:, places.rows].T.reshape(-1, 3, 3)
    gains = np.where(at_marker[::3, None, None], own_gains, np.eye(3)).reshape(-1, TILE, 3, 3)
    rows = np.where(at_marker, places.rows, size + np.cumsum(~at_marker) - 1).reshape(-1, 3 * TILE)
    matrix = np.zeros((size + np.sum(~at_marker), size))

    def fill(rotor: int, part: slice) -> None:
        tiles = np.flatnonzero(rotors == rotor)[part]
        given: list[Any] = [_padded(x[tiles], _TILES) for x in (points, kinds, gains)]
        matrix[rows[tiles]] = np.asarray(through_vortices(*at, rotor, *given))[: len(tiles)]

    for rotor, count in enumerate(np.bincount(rotors)):
        _in_tasks(count, _TILES, partial(fill, rotor))
    matrix, elsewhere = matrix[:size], matrix[size:]
    matrix[:, others] += by_others.T
    for row, column, seed in places.bands():
        matrix[row, column] += by_colour[seed, row]
    matrix[others] = on_state + on_velocity[:, ~at_marker] @ elsewhere
    return matrix


def _forward(at: At) -> Matrix:
    return _for_each_row(lambda seed: [exact_changes(*at, seed)], np.eye(at[2].size))[0].T


METHODS = {"assembled": _assembled, "jacfwd": _forward}


def jacobian(system: System, time: float, state: State, method: str = "assembled") -> Matrix:
    """∂f/∂x. "jacfwd" takes one sum over all pairs for each column, and is the reference."""
    if not all(isinstance(rotor.inflow, FreeWake) for rotor in system.rotors):
        method = "jacfwd"  # only a free wake has the structure that assembling relies on
    return METHODS[method](jax.device_put((system, np.asarray(time, float), state)))
