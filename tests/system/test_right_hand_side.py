"""`build_system` in a user's own Diffrax, JAX and Optax code."""

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from jax.flatten_util import ravel_pytree

import jaxwake
from jaxwake import InputError

FLIGHT = {"flight.advance_ratio": 0.3, "flight.shaft_tilt_deg": 8}
COLLECTIVE = "controls.collective_deg"


@pytest.fixture(scope="module")
def case(small_case):
    return small_case().set(FLIGHT)


@pytest.fixture(scope="module")
def system(case):
    return jaxwake.build_system(case)


@pytest.fixture(scope="module")
def state(system):
    return system.initial_state()


def flat(tree):
    return np.concatenate(jax.tree.leaves(tree), None)


def last(tree):
    return jax.tree.map(lambda samples: samples[-1], tree)


def test_the_exponential_solver_in_diffeqsolve_is_what_simulate_does(case, system, state):
    times = 2 * np.pi / 24 * np.arange(1, 25)
    term, solver, kept = diffrax.ODETerm(system), jaxwake.ExponentialRK(), diffrax.SaveAt(ts=times)
    own = diffrax.diffeqsolve(term, solver, 0, times[-1], times[0], state, saveat=kept)
    history = jaxwake.simulate(case, 1)
    np.testing.assert_allclose(flat(own.ys), flat(history.frames), atol=1e-12)
    end = system.outputs(times[-1], last(own.ys))
    assert end["ct"] == pytest.approx(float(history.to_dataset().ct[-1]), rel=1e-12)
    assert end.keys() == history.outputs.keys()


def test_another_solver_agrees_with_it_under_a_feedback_law(system, state):
    def closed_loop(time, state, args):
        return system(time, state, {COLLECTIVE: 7 - 40 * state.get("flap")[:, 0].mean()})

    own, other = (
        diffrax.diffeqsolve(diffrax.ODETerm(closed_loop), solver, 0, 1, 0.02, state).ys
        for solver in (jaxwake.ExponentialRK(system.decay), diffrax.Tsit5())
    )
    np.testing.assert_allclose(flat(own), flat(other), atol=1e-6)
    with pytest.raises(InputError, match="decay=system.decay"):
        diffrax.diffeqsolve(diffrax.ODETerm(closed_loop), jaxwake.ExponentialRK(), 0, 1, 0.1, state)


def test_jacfwd_gives_the_a_and_b_of_the_linear_model(case, system):
    solution = jaxwake.solve(case)
    model = jaxwake.linearize(solution, frame="hub", inputs="collective_deg").at(0.4)
    x, unravel = ravel_pytree(solution.state_at(0.4))

    def rate(x, args):
        return ravel_pytree(system(0.4, unravel(x), args))[0]

    a, b = jax.jacfwd(rate, (0, 1))(x, {COLLECTIVE: 7.0})
    np.testing.assert_allclose(a, model.A, atol=1e-10)
    np.testing.assert_allclose(b[COLLECTIVE], model.B[:, 0], atol=1e-12)


def test_args_act_as_the_same_keys_of_a_case_do(case):
    rotor = case["rotor"] | {"position": [0, 12, 0], "controls": {"collective_deg": 3}}
    pair = case.set({"rotors": [case["rotor"], rotor]})
    changes = {COLLECTIVE: 9, "rotors.1.controls.cyclic_sin_deg": [-2, 1]}
    changes["controls.harmonic_cos_deg"] = [0.5, 0.2]
    system = jaxwake.build_system(pair)
    state = system.initial_state()
    expected = jaxwake.build_system(pair.set(changes))(0.3, state)
    np.testing.assert_allclose(flat(system(0.3, state, changes)), flat(expected), atol=1e-13)


def test_vmap_over_cases_and_no_new_trace_for_new_values(case, state):
    traces = []

    @jax.jit
    def thrust(system):
        traces.append(None)
        return system.outputs(0.0, state)["thrust"]

    def built(twist):
        return jaxwake.build_system(case.set({"rotor.twist_deg": twist}))

    one_by_one = [thrust(built(twist)) for twist in (-8.0, -4.0)]
    assert len(traces) == 1 and one_by_one[0] != one_by_one[1]
    together = jax.vmap(lambda twist: thrust(built(twist)))(jnp.array([-8.0, -4.0]))
    np.testing.assert_allclose(together, one_by_one, rtol=1e-12)


def test_optax_moves_the_systems_own_leaves(system, state):
    goal = system.outputs(0.0, state, {COLLECTIVE: 8.0})["ct"]
    optimiser, where = optax.sgd(0.5), lambda s: s.rotors[0].controls.collective_deg.values
    slope = goal - system.outputs(0.0, state)["ct"]  # per degree
    free = eqx.tree_at(where, jax.tree.map(lambda _: False, system), True)

    @jax.jit
    def step(system, memory):
        gradient = jax.grad(lambda s: ((s.outputs(0.0, state)["ct"] - goal) / slope) ** 2)(system)
        gradient = jax.tree.map(lambda g, moves: g * moves, gradient, free)
        updates, memory = optimiser.update(gradient, memory)
        return optax.apply_updates(system, updates), memory

    memory = optimiser.init(system)
    for _ in range(5):
        system, memory = step(system, memory)
    assert where(system) == pytest.approx(8, abs=1e-6)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ({"controls.colective_deg": 1}, "did you mean controls.collective_deg"),
        ({"flight.speed": 1}, "case.set"),
        ({COLLECTIVE: [1, 2, 3]}, "one for each blade"),
        (8.0, "args takes None or controls"),
    ],
)
def test_bad_args_are_named(system, state, args, message):
    with pytest.raises(InputError, match=message):
        system(0.0, state, args)


def test_a_bad_state_or_part_is_named(system, state):
    with pytest.raises(InputError, match="initial_state"):
        system(0.0, np.zeros(3))
    with pytest.raises(InputError, match="did you mean flap"):
        state.get("flaps")
