"""The full wake in forward flight, and behind another rotor."""

import equinox as eqx
import jax
import numpy as np
import pytest

import jaxwake
from jaxwake.case.blueprint import prepare
from jaxwake.case.layout import FADING
from jaxwake.compiling import compiled

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def case(small_case):
    free = {"wake.turns": None, "wake.core_radius": None, "wake.step_deg": 20}
    return small_case("full", flight__shaft_tilt_deg=4, controls__cyclic_sin_deg=-3).set(free)


def test_the_loads_have_no_step_where_the_wake_changes_its_length(case):
    """What is left comes from the one-sided differences at the end of the shorter wake."""
    for ratio in FADING:
        below, above = (
            jaxwake.simulate(case.set({"flight.advance_ratio": ratio + side}), 12)
            for side in (-1e-10, 1e-10)
        )
        for name in "ct", "cq", "inflow", "flap_deg":
            step = np.abs(above.outputs[name] - below.outputs[name]).max()
            assert step < 2e-5 * np.abs(below.outputs[name]).max()


def test_the_inflow_has_no_spikes_at_the_tip(case):
    finer = case.set({"wake.stations": 16, "flight.advance_ratio": 0.3})
    inflow = jaxwake.simulate(finer, 4).sections()[0].inflow
    assert np.abs(inflow[..., -1]).max() < 2 * np.abs(inflow[..., 4:-4]).max() < 0.2


def at_the_rear_blades(system, state):
    field = system.field(np.zeros(()), state)
    return field.points(1).lift, field.induction().velocities[1].lift


@pytest.mark.parametrize("diameters", [2, 5, 6, 8, 40])
def test_a_rotor_behind_another_feels_what_a_probe_does(small_case, diameters):
    """The share of the front rotor is what goes when the rear one moves far aside."""
    front = small_case("full", flight__climb_ratio=0.06)
    solution = jaxwake.solve(front)

    def felt(aside):
        rear = front["rotors.0"] | {"radius": 3.5, "position": [aside, 0.0, -10.0 * diameters]}
        system, state = prepare(front.set({"rotors": [front["rotors.0"], rear]}).blueprint)
        solved = solution.state_at(solution.frame_times[-1]).rotors[0]
        state = eqx.tree_at(lambda s: s.rotors[0], state, solved)
        return jax.device_get(compiled(at_the_rear_blades, optimise=False)(system, state))

    (points, behind), (_, alone) = felt(0.0), felt(1e5)
    probed = solution.velocity(5 * points.reshape(-1, 3))[-1] / solution.system.scales.speed
    # The rotor's rays are coarser than a probe's, which blurs the edges of the stream tubes.
    miss = (behind - alone).reshape(-1, 3) - probed
    assert np.sqrt(np.mean(miss**2) / np.mean(probed**2)) < 0.1
    assert abs(miss[:, 2].mean() / probed[:, 2].mean()) < 0.03
