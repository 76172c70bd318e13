import jax
import numpy as np
import pytest

from jaxwake import InputError
from jaxwake.encounter import retrim

ROOT, TIP = 0.25, 0.97
C2, C4 = (TIP**2 - ROOT**2) / 2, (TIP**4 - ROOT**4) / 4

compiled = jax.jit(retrim)


def quadrature(y0, core, mu):
    nodes, weights = np.polynomial.legendre.leggauss(200)
    r = (ROOT + (TIP - ROOT) * (1 + nodes) / 2)[None]
    sin = np.sin(np.linspace(0, 2 * np.pi, 1024, endpoint=False))[:, None]
    speed, y = r + mu * sin, r * sin - y0
    lifts = speed**2, speed**2 * sin, speed * y / (y**2 + core**2)
    loads = np.array([[np.sum(weights * arm * lift) for lift in lifts] for arm in (1, r * sin)])
    return np.linalg.solve(loads[:, :2], loads[:, 2])


def test_reference_solutions(data):
    columns = np.loadtxt(data / "encounter_reference.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(retrim(*columns[:5]), columns[5:], rtol=0, atol=1e-10)


@pytest.mark.parametrize("y0", [-40.0, -1.3, -0.97, -0.6, -0.1, 0.0, 0.25, 0.8, 2.0])
@pytest.mark.parametrize("mu", [0.0, 0.35])
def test_agrees_with_quadrature_on_both_sides_of_the_hub(y0, mu):
    found = compiled(y0, 0.1, mu, ROOT, TIP)
    np.testing.assert_allclose(found, quadrature(y0, 0.1, mu), rtol=0, atol=1e-11)


def test_limits_of_thin_and_wide_cores_in_hover():
    np.testing.assert_allclose(compiled(0.1, 1e-9, 0.0, ROOT, TIP), [0, 2 * C2 / C4], atol=1e-6)
    np.testing.assert_allclose(compiled(0.0, 300.0, 0.0, ROOT, TIP)[1], 300.0**-2, rtol=1e-4)


def test_derivatives_are_right_with_the_vortex_on_the_hub():
    point = np.array([0.0, 0.08, 0.2, ROOT, TIP])
    exact = jax.jit(jax.jacrev(lambda x: retrim(*x)))(point)
    differences = [
        np.subtract(compiled(*point + step), compiled(*point - step)) / 2e-6
        for step in 1e-6 * np.eye(5)
    ]
    np.testing.assert_allclose(exact, np.transpose(differences), atol=1e-7)


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ((0, 0, 0.1, ROOT, TIP), "core_radius"),
        ((0, [0.1, -0.1], 0.1, ROOT, TIP), "core_radius"),
        ((np.nan, 0.1, 0.1, ROOT, TIP), "y0"),
        ((0, 0.1, -0.1, ROOT, TIP), "advance_ratio"),
        ((0, 0.1, 0.1, TIP, ROOT), "root"),
        ((0, 0.1, 0.1, 1.2, 4.9), "tip"),
        (([0, 1, 2], [0.1, 0.2], 0.1, ROOT, TIP), "broadcast"),
    ],
)
def test_impossible_arguments_are_named(arguments, name):
    with pytest.raises(InputError, match=name):
        retrim(*arguments)


def test_a_traced_impossible_argument_gives_no_number():
    assert np.isnan(compiled(0.3, 0.0, 0.1, ROOT, TIP)).all()
