"""Balanced reduction that leaves the unstable and neutral poles alone."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
from jaxtyping import Float
from scipy.linalg import lapack

from jaxwake.analysis.linear.spectrum import Matrix, blocks
from jaxwake.errors import InputError

Triple = tuple[Matrix, Matrix, Matrix]  # A, B and C

_NEUTRAL = 1e-7  # poles that decay more slowly than this count as neutral
_RESOLVED = 1e-10  # Hankel singular values below this fraction of the largest are round-off
_SMALL = 64


class Reduction(NamedTuple):
    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix
    error_bound: Float[np.ndarray, "output input"]
    hankel_values: Float[np.ndarray, " state"]


def _sylvester(a: Matrix, b: Matrix, c: Matrix) -> Matrix:
    """Solve A X + X Bᵀ = C for real Schur forms, by halving: LAPACK's routine is not blocked."""
    if max(c.shape) <= _SMALL or not c.size:
        if not c.size:
            return c
        x, scale, _ = lapack.dtrsyl(a, b, c, tranb="T")
        return x / scale
    if len(a) < len(b):
        return _sylvester(b, a, c.T).T
    half = len(a) // 2
    half += a[half, half - 1] != 0  # never through a complex pair
    lower = _sylvester(a[half:, half:], b, c[half:])
    return np.vstack([_sylvester(a[:half, :half], b, c[:half] - a[:half, half:] @ lower), lower])


def _flipped(schur: Matrix) -> Matrix:
    """The transpose with its states in reverse order, which is a Schur form again."""
    return np.ascontiguousarray(schur.T[::-1, ::-1])


def _split(a: Matrix, b: Matrix, c: Matrix) -> tuple[Triple, Triple]:
    """Two systems in Schur form that add up to this one; the second holds the stable poles."""
    schur, basis, count = scipy.linalg.schur(a, sort=lambda real, _: real > -_NEUTRAL)
    b, c = basis.T @ b, c @ basis
    kept, stable = schur[:count, :count], schur[count:, count:]
    x = _sylvester(kept, -_flipped(stable), -schur[:count, count:][:, ::-1])[:, ::-1]
    return (
        (kept, b[:count] - x @ b[count:], c[:, :count]),
        (stable, b[count:], c[:, count:] + c[:, :count] @ x),
    )


def _joined(parts: list[Triple]) -> Triple:
    a, b, c = zip(*parts, strict=True)
    square = scipy.linalg.block_diag(*a)
    return square.reshape(2 * (sum(map(len, a)),)), np.vstack(b), np.hstack(c)


def _gramian_root(schur: Matrix, b: Matrix) -> Matrix:
    """A thin L such that P = L Lᵀ solves A P + P Aᵀ + B Bᵀ = 0."""
    gramian = _sylvester(schur, schur, -b @ b.T)
    if not gramian.any():
        return gramian[:, :0]
    floor = np.finfo(float).eps * gramian.diagonal().max()
    factor, pivots, rank, _ = lapack.dpstrf((gramian + gramian.T) / 2, tol=floor, lower=True)
    return np.tril(factor[:, :rank])[np.argsort(pivots)]


def reduce_balanced(
    a: Matrix, b: Matrix, c: Matrix, d: Matrix, order: int, input_scales: np.ndarray
) -> Reduction:
    """Balance the stable part, and set the rates of its weakest states to zero.

    That keeps the steady response exactly, and errs by at most twice the sum of the Hankel
    singular values left out (Liu and Anderson, Int. J. Control 50, 1989). Inputs are weighed by
    `input_scales`, and each output by its own response to them, so that units do not matter.
    """
    parts = [_split(a[np.ix_(own, own)], b[own] * input_scales, c[:, own]) for own in blocks(a)]
    kept = _joined([first for first, _ in parts])
    if len(kept[0]) > order:
        raise InputError(
            f"order is {order}, but the model has {len(kept[0])} unstable or neutral poles, "
            "which reduction keeps; ask for that many states or more."
        )
    nothing = np.zeros((0, 0)), b[:0], c[:, :0]
    a, b, c = _joined([nothing, *(part for _, part in parts if part[1].any() and part[2].any())])

    reach = _gramian_root(a, b)
    sizes = np.linalg.norm(c @ reach, axis=1)
    # An output that symmetry keeps still holds only round-off, which must not be magnified.
    sizes = np.maximum(sizes, 1e-6 * np.linalg.norm(c, axis=1) * np.linalg.norm(reach))
    sizes[sizes == 0] = 1
    sight = _gramian_root(_flipped(a), (c / sizes[:, None]).T[::-1])[::-1]
    left, values, right = np.linalg.svd(sight.T @ reach, full_matrices=False)
    rank = np.count_nonzero(values > _RESOLVED * values.max(initial=0))
    into = (sight @ left[:, :rank] / np.sqrt(values[:rank])).T
    out_of = reach @ right[:rank].T / np.sqrt(values[:rank])
    whole = np.block([[into @ a @ out_of, into @ b], [c @ out_of, d * input_scales]])

    count = min(order - len(kept[0]), rank)
    weak = np.s_[count:rank]
    rows, columns = np.delete(whole, weak, axis=0), np.delete(whole[weak], weak, axis=1)
    small = np.delete(rows, weak, axis=1) - rows[:, weak] @ np.linalg.solve(
        whole[weak, weak], columns
    )
    a, b, c = _joined([kept, (small[:count, :count], small[:count, count:], small[count:, :count])])
    bound = 2 * values[count:].sum() * np.outer(sizes, 1 / input_scales)
    return Reduction(a, b / input_scales, c, small[count:, count:] / input_scales, bound, values)
