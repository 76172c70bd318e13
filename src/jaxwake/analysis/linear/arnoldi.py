"""The largest eigenvalues of an operator, by Arnoldi's method with Stewart's restarts.

Source: Stewart, "A Krylov–Schur algorithm for large eigenproblems", SIAM J. Matrix Anal. Appl. 23,
2001. A wake's multipliers crowd together, and each product marches a blade passage. ARPACK only
looks at its result when its basis is full, and takes 376 products where about 210 will do.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from jaxtyping import Complex, Float, Int

from jaxwake.errors import SolverError

Vector = Float[np.ndarray, " state"]

_TOLERANCE = 1e-8  # on each eigenvalue's relative residual
_FLOOR = 1e-11  # a smaller eigenvalue is measured against this
_LARGEST_BASIS = 400
_RESTARTS = 20


def leading(values: Complex[np.ndarray, " mode"], count: int) -> Int[np.ndarray, " mode"]:
    """The largest first, and of a conjugate pair the upper one."""
    return np.lexsort((-values.imag, -np.abs(values)))[:count]


def _orthogonalised(basis: np.ndarray, vector: Vector) -> tuple[Vector, np.ndarray]:
    """A unit vector normal to the `basis`, and the weights that give `vector` from them all."""
    weights = np.zeros(len(basis))
    for _ in range(2):  # the second pass removes the round-off of the first
        part = basis @ vector
        vector, weights = vector - part @ basis, weights + part
    length = np.linalg.norm(vector)
    if length <= 1e-14 * np.linalg.norm(weights) and len(basis) < len(vector):
        # The space is invariant, so the search goes on outside it.
        fresh = np.random.default_rng(len(basis)).standard_normal(len(vector))
        return _orthogonalised(basis, fresh)[0], np.append(weights, 0)
    return vector / (length or 1), np.append(weights, length)


def _restart(basis: np.ndarray, projected: np.ndarray) -> int:
    """Keeps the half of a full `basis` that holds the largest eigenvalues; returns its size."""
    middle = np.median(np.abs(scipy.linalg.eigvals(projected[:-1])))
    triangle, rotation, kept = scipy.linalg.schur(
        projected[:-1], sort=lambda real, imaginary: np.hypot(real, imaginary) > (1 + 1e-6) * middle
    )
    basis[:kept], basis[kept] = rotation[:, :kept].T @ basis[:-1], basis[-1]
    last = projected[-1] @ rotation[:, :kept]
    projected[:] = 0
    projected[:kept, :kept], projected[kept, :kept] = triangle[:kept, :kept], last
    return kept


def largest_eigenvalues(
    apply: Callable[[Vector], Vector], size: int, count: int, most: int = _LARGEST_BASIS
) -> tuple[Complex[np.ndarray, " mode"], Complex[np.ndarray, "state mode"]]:
    """So many eigenvalues with their unit vectors, from a basis of at `most` so many vectors."""
    most = min(max(most, 4 * count), size)
    basis, projected = np.zeros((most + 1, size)), np.zeros((most + 1, most))
    start = np.random.default_rng(0).standard_normal(size)
    basis[0], filled = start / np.linalg.norm(start), 0
    for _ in range(_RESTARTS):
        look = min(max(2 * count + 10, filled + 10), most)
        while filled < most:
            product = apply(basis[filled])
            if not np.isfinite(product).all():
                raise SolverError("a disturbance of this orbit does not stay finite.")
            filled += 1
            basis[filled], projected[: filled + 1, filled - 1] = _orthogonalised(
                basis[:filled], product
            )
            if filled == look:
                values, vectors = scipy.linalg.eig(projected[:filled, :filled])
                chosen = leading(values, count)
                values, vectors = values[chosen], vectors[:, chosen] + 0j
                residuals = np.abs(projected[filled, :filled] @ vectors)
                if filled == size or np.all(residuals < _TOLERANCE * (np.abs(values) + _FLOOR)):
                    return values, basis[:filled].T @ vectors
                look = min(filled + 5 + filled // 40, most)
        filled = _restart(basis, projected)
    raise SolverError(
        f"Arnoldi's method could not tell {count} Floquet exponents apart; ask for fewer, or use "
        'method="dense".'
    )
