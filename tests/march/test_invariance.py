"""Seeded random rotors keep the symmetries of the physics. One compiled rate serves them all."""

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxwake.case.blueprint import prepare
from jaxwake.compiling import compiled
from jaxwake.vectors import about_z

RANGES = {
    "rotor.chord": (0.1, 0.8),
    "rotor.twist_deg": (-20, 5),
    "rotor.lock_number": (2, 12),
    "rotor.hinge_offset": (0, 0.15),
    "controls.collective_deg": (-5, 16),
    "flight.advance_ratio": (0, 0.08),
    "flight.climb_ratio": (-0.05, 0.1),
}
seeded = settings(max_examples=20, derandomize=True, deadline=None, database=None)
rotors = st.fixed_dictionaries({key: st.floats(*limits) for key, limits in RANGES.items()})


@pytest.fixture(scope="module")
def case(small_case):
    return small_case("full")


def disturbed(case):
    """The system, and a state that is far from any equilibrium."""
    (system, state), random = prepare(case.blueprint), np.random.default_rng(0)
    return system, jax.tree.map(lambda x: x + 0.005 * random.standard_normal(x.shape), state)


def evaluate(system, state, time=0.0):
    return jax.device_get(system.evaluate(np.array(time), state))


def assert_same(found, expected):
    for a, b in zip(jax.tree.leaves(found), jax.tree.leaves(expected), strict=True):
        np.testing.assert_allclose(a, b, rtol=1e-8, atol=1e-10)


@seeded
@given(rotors, st.floats(0.01, 30), st.floats(10, 9000), st.floats(0.01, 1000))
def test_size_speed_and_density_scale_out(case, values, factor, rpm, density):
    case = case.set(values)
    sizes = {key: factor * case[key] for key in ("rotor.radius", "rotor.chord")}
    scaled = case.set(sizes | {"rotor.rpm": rpm, "flight.density": density})
    assert_same(*(evaluate(*disturbed(c)).rate for c in (scaled, case)))


@seeded
@given(rotors, st.floats(-90, 90))
def test_a_mirrored_rotor_in_a_mirrored_stream_mirrors_the_loads(case, values, yaw):
    ours = evaluate(*disturbed(case.set(values | {"flight.yaw_deg": yaw})))
    mirror = {"flight.yaw_deg": -yaw, "rotor.sense": "clockwise"}
    theirs = evaluate(*disturbed(case.set(values | mirror)))
    assert_same(theirs.rate, ours.rate)
    assert_same(theirs.hubs[0].force * [1, -1, 1], ours.hubs[0].force)
    assert_same(theirs.hubs[0].moment * [-1, 1, -1], ours.hubs[0].moment)


@seeded
@given(rotors, st.floats(-3, 3))
def test_turning_the_stream_the_blades_and_the_wake_together_changes_nothing(case, values, angle):
    def turned(state):
        return state.map(lambda part, x: about_z(x, np.array(angle))[0] if part.turns else x)

    system, state = disturbed(case.set(values))
    yawed, _ = prepare(case.set(values | {"flight.yaw_deg": -np.degrees(angle)}).blueprint)
    assert_same(evaluate(yawed, turned(state), angle).rate, turned(evaluate(system, state).rate))


def lattice(system, state):
    return system.field(np.zeros(()), state).sources().vortices


@seeded
@given(rotors)
def test_circulation_is_conserved_at_every_vertex(case, values):
    vortices = jax.device_get(compiled(lattice, optimise=False)(*disturbed(case.set(values))))
    free = 2 * (4 * 49 + 26 * 4)  # vertices of the lattice; the far wake follows
    vertices, strength = vortices.vertices[:free], vortices.circulation[:free]
    _, node = np.unique(vertices.round(9) + 0.0, axis=0, return_inverse=True)
    net = np.bincount(node, strength - np.roll(strength, 1))
    ends = node[48 : 2 * 4 * 49 : 49]  # where the filaments run on into the far wake
    assert np.abs(np.delete(net, ends)).max() < 1e-12 * np.abs(strength).max()
