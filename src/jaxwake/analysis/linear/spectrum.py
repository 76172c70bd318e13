"""Eigenvalues and frequency responses of a constant matrix, block by block."""

import numpy as np
import scipy.linalg
import scipy.sparse
from jaxtyping import Complex, Float, Int
from scipy.sparse.csgraph import connected_components

Matrix = Float[np.ndarray, "row column"]

# Entries below this fraction of the largest are the round-off of a change of coordinates.
_ROUND_OFF = 1e-14


def blocks(a: Matrix) -> list[Int[np.ndarray, " state"]]:
    """Sets of states that do not act on each other, as a rotor's symmetry makes them."""
    floor = _ROUND_OFF * max(a.max(initial=0), -a.min(initial=0))
    linked = scipy.sparse.csr_array((a > floor) | (a < -floor))
    count, labels = connected_components(linked, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


def least_stable_first(values: Complex[np.ndarray, " mode"]) -> Int[np.ndarray, " mode"]:
    return np.lexsort((-values.imag, -values.real))


def eigenvalues(a: Matrix) -> Complex[np.ndarray, " mode"]:
    parts = [scipy.linalg.eigvals(a[np.ix_(own, own)], overwrite_a=True) for own in blocks(a)]
    values = np.concatenate([np.zeros(0, complex), *parts])
    return values[least_stable_first(values)]


def eigenvectors(a: Matrix) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The eigenvalues, with left (wᵀA = λwᵀ) and right vectors as columns."""
    values = np.zeros(len(a), complex)
    left, right = np.zeros(a.shape, complex), np.zeros(a.shape, complex)
    for own in blocks(a):
        square = np.ix_(own, own)
        values[own], left[square], right[square] = scipy.linalg.eig(a[square], left=True)
    order = least_stable_first(values)
    left = left[:, order]
    return values[order], np.conjugate(left, out=left), right[:, order]


def frequency_response(
    a: Matrix, b: Matrix, c: Matrix, d: Matrix, frequencies: Float[np.ndarray, " frequency"]
) -> Complex[np.ndarray, "frequency output input"]:
    """C (iω − A)⁻¹ B + D. In Hessenberg form each frequency costs n² operations, not n³."""
    response = np.tile(d + 0j, (len(frequencies), 1, 1))
    for own in blocks(a):
        if not (b[own].any() and c[:, own].any()):
            continue
        hessenberg, basis = scipy.linalg.hessenberg(a[np.ix_(own, own)], calc_q=True)
        into, out_of, size = basis.T @ b[own] + 0j, c[:, own] @ basis, len(own)
        band = np.zeros((size + 1, size), complex)
        for column in range(size):
            entries = hessenberg[: column + 2, column]
            band[size - 1 - column :, column][: len(entries)] = -entries
        for index, frequency in enumerate(frequencies):
            band[size - 1].imag = frequency
            response[index] += out_of @ scipy.linalg.solve_banded((1, size - 1), band, into)
    return response
