import numpy as np
import pytest

from jaxwake import SolverError
from jaxwake.analysis.linear.arnoldi import largest_eigenvalues, leading

# Its eigenvalues fill a disc, as a wake's multipliers do.
MATRIX = np.random.default_rng(1).normal(size=(300, 300))


@pytest.mark.parametrize("most", [400, 60])
def test_crowded_eigenvalues_are_found_with_and_without_restarts(most):
    products = []
    values, vectors = largest_eigenvalues(lambda v: products.append(v) or MATRIX @ v, 300, 7, most)
    exact = np.linalg.eigvals(MATRIX)
    np.testing.assert_allclose(values, exact[leading(exact, 7)], rtol=1e-7)
    np.testing.assert_allclose(MATRIX @ vectors, vectors * values, atol=1e-6)
    assert len(products) < 250 if most == 400 else len(products) > most


def test_the_search_goes_on_past_an_invariant_space():
    diagonal = np.repeat([3.0, 2.0, 0.0], [2, 2, 96])
    values, _ = largest_eigenvalues(lambda v: diagonal * v, 100, 4)
    np.testing.assert_allclose(values, [3, 3, 2, 2], atol=1e-12)


@pytest.mark.parametrize(
    ("apply", "message"), [(lambda v: np.roll(v, 1), "apart"), (lambda v: np.nan * v, "finite")]
)
def test_a_search_that_fails_says_so(apply, message):
    with pytest.raises(SolverError, match=message):
        largest_eigenvalues(apply, 500, 2, 20)
