"""The assembled Jacobian and the coordinates, against automatic and finite differences."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxwake.analysis.linear.coordinates import FRAMES, Block, Coordinates
from jaxwake.analysis.linear.jacobian import jacobian
from jaxwake.analysis.linear.pairs import pair_derivatives
from jaxwake.case.blueprint import prepare
from jaxwake.inflow.ground import Ground
from jaxwake.state import Part
from jaxwake.vortex import LambOseen, Vatistas, induced_velocity


@pytest.mark.parametrize("core", [Vatistas(1), Vatistas(2), LambOseen()])
def test_pair_derivatives_equal_those_of_the_sum(core):
    rng = np.random.default_rng(0)
    vertices, circulation = rng.standard_normal((7, 3)), rng.standard_normal(7)
    vertices[4], circulation[3] = vertices[3], 0  # a link of no length
    radius = np.array([0.05, 2, 0.3, 1, 0.1, 0.5, 1])
    on_chain = [vertices[1], (vertices[1] + vertices[2]) / 2, 2 * vertices[1] - vertices[0]]
    points = np.vstack([rng.standard_normal((3, 3)), *on_chain])

    def velocity(vertices, circulation, radius):
        sources = vertices[None], circulation[None, :-1], radius[None, :-1]
        return induced_velocity(points, *sources, core).T

    exact = jax.jit(jax.jacfwd(velocity, (0, 1, 2)))(vertices, circulation, radius)
    found = jax.jit(pair_derivatives)(points, vertices, circulation, radius, core)
    for mine, theirs in zip(found, exact, strict=True):
        np.testing.assert_allclose(mine, theirs, atol=1e-11)


def assert_assembled_is_exact(system, state):
    assembled, exact = (jacobian(system, 0.3, state, way) for way in ("assembled", "jacfwd"))
    np.testing.assert_allclose(assembled, exact, rtol=0, atol=1e-10)


@pytest.mark.slow
def test_assembled_equals_jacfwd_for_the_tip_vortex(forward):
    assert_assembled_is_exact(forward.solution.system, forward.solution.state_at(0.3))


@pytest.mark.slow
def test_assembled_equals_jacfwd_for_the_full_wake_above_sloping_ground(hover):
    ground = Ground(jnp.array([0.28, 0, 0.96]), jnp.array(1.0))
    system = eqx.tree_at(
        lambda s: s.air.ground, hover.solution.system, ground, is_leaf=lambda x: x is None
    )
    assert_assembled_is_exact(system, hover.solution.state_at(0.3))


@pytest.mark.slow
def test_assembled_equals_jacfwd_for_a_reduced_wake(small_case):
    assert_assembled_is_exact(*prepare(small_case(wake__modes=8).blueprint))


@pytest.mark.slow
def test_assembled_equals_jacfwd_for_unlike_rotors(small_case):
    case = small_case("full", flight__advance_ratio=0.1)
    first = case["rotors"][0]
    second = first | {
        "blades": 3,
        "sense": "clockwise",
        "position": [0.5, 0, -1],
        "tilt_deg": [9, 4],
    }
    assert_assembled_is_exact(*prepare(case.set({"rotors": [first, second]}).blueprint))


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize(("blades", "order"), [(1, 1), (2, 2), (4, 4), (5, 5), (6, 2)])
def test_coordinates(frame, blades, order):
    flap = Part("flap", axes=("blade", "column"), columns=(Part("flap"), Part("flap_rate")))
    blocks = (
        Block(
            Part("position", axes=("blade", "filament", "marker", "axis")),
            (blades, 2, 4, 3),
            "",
            0.2,
        ),
        Block(flap, (blades, 2), "", 0.2),
        Block(Part("hub", axes=("axis",)), (3,)),
    )
    coordinates = Coordinates(blocks, order)

    def basis(time, which=0):
        return coordinates.basis(frame, time)[which].toarray()

    np.testing.assert_allclose(basis(0.7, 2) @ basis(0.7), np.eye(coordinates.size), atol=1e-14)
    difference = (basis(0.7 + 1e-6) - basis(0.7 - 1e-6)) / 2e-6
    np.testing.assert_allclose(basis(0.7, 1), difference, atol=1e-8)
    later = basis(0.7 + 2 * np.pi / order) @ coordinates.shift(frame)
    np.testing.assert_allclose(later, basis(0.7)[coordinates.renaming], atol=1e-13)
    assert len(set(coordinates.names(frame))) == coordinates.size
