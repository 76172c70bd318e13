"""The default initial state: a rigid helix, with the inflow of blade-element momentum theory."""

from dataclasses import replace

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxwake.dynamics.coupled import CoupledRotor, Instant, RotorState
from jaxwake.dynamics.system import State, System
from jaxwake.piecewise import clip
from jaxwake.rotor.kinematics import Onset, dot
from jaxwake.rotor.rotor import Airloads
from jaxwake.wake.model import WakeState

_ITERATIONS = 30
_AZIMUTHS = 4


def _in_uniform_inflow(
    coupled: CoupledRotor, time: Array, onset: Onset, inflow: Array, coning: Array
) -> tuple[Instant, Airloads]:
    """The rotor with its lags settled, in a uniform induced `inflow`, and with no wake yet."""
    rotor, blades = coupled.rotor, coupled.rotor.blades
    flap = jnp.tile(jnp.stack([coning, 0 * coning]), (blades, 1))[
        :, : 2 * (rotor.hinge is not None)
    ]
    pose = rotor.pose(time, flap)
    _, up = pose.section_axes(rotor.blade.twist)
    induced = jnp.broadcast_to(jnp.array([0, 0, -1]) * inflow, up.shape)
    lags = rotor.sections.settled(rotor.blade, rotor.flow(pose, onset), dot(induced, up))
    nothing = jnp.zeros((blades, 0))
    state = RotorState(WakeState(*[nothing] * 4), flap, lags)
    now = replace(coupled, basis=None).instant(time, state, onset, jnp.zeros_like(induced), None)
    return now, rotor.airloads(time, pose, onset, now.lift, now.line.velocity + induced)


def momentum_inflow(coupled: CoupledRotor, onset: Onset) -> tuple[Array, Array]:
    """The uniform induced inflow ratio and the coning angle, from the controls at time zero."""
    rotor = coupled.rotor
    blade, edgewise_squared, climb = rotor.blade, jnp.sum(onset.stream[:2] ** 2), -onset.stream[2]
    # Hold the controls still, and turn the rotor instead of advancing the time.
    turned = jax.vmap(lambda angle: eqx.tree_at(lambda c: c.rotor.first_azimuth, coupled, angle))(
        2 * jnp.pi / rotor.blades / _AZIMUTHS * jnp.arange(_AZIMUTHS)
    )
    thrust_slope = rotor.blades * jnp.sum(blade.chord * blade.radii * blade.widths)

    def improve(guess: tuple[Array, Array], _step: None) -> tuple[tuple[Array, Array], None]:
        inflow, coning = guess
        _, loads = jax.vmap(lambda c: _in_uniform_inflow(c, jnp.zeros(()), onset, *guess))(turned)
        ct = jnp.sum(loads.force[..., 2] * blade.widths) / (_AZIMUTHS * jnp.pi)
        # The last term keeps the root unique in the vortex-ring state, where the theory fails.
        through = jnp.sqrt(edgewise_squared + (climb + inflow) ** 2 + 0.15 * climb**2 + 1e-8)
        stiffness = thrust_slope + 4 * through + (ct**2 + 1e-8) ** 0.25  # errs on the high side
        inflow += (ct - 2 * inflow * through) / stiffness
        if rotor.hinge is not None:
            coning += loads.flap_acceleration.mean() / (1.5 + rotor.hinge.spring)
        # However wild the case, the start itself must be a sound state.
        return (clip(inflow, -1, 1), clip(coning, -0.6, 0.6)), None

    return jax.lax.scan(improve, (jnp.zeros(()), rotor.precone), length=_ITERATIONS)[0]


def _rigid_states(
    system: System, coupled: CoupledRotor, times: Float[Array, " time"]
) -> RotorState:
    mount = coupled.mount
    onset = mount.own_onset(system.air.onset(jnp.zeros(())))
    inflow, coning = momentum_inflow(coupled, onset)

    def at(time: Float[Array, ""]) -> RotorState:
        now, _ = _in_uniform_inflow(coupled, mount.speed * time, onset, inflow, coning)
        line = replace(now.line, ground=mount.own_ground(system.air.ground))
        wake = coupled.reduced(
            coupled.wake.start(line, onset.stream - np.array([0, 0, 1]) * inflow)
        )
        return RotorState(wake, now.state.flap, now.state.lags)

    return jax.vmap(at)(times)


def rigid_states(system: System, times: Float[Array, " time"]) -> State:
    """The rigid wake at each of `times`, along a new first axis."""
    return tuple(_rigid_states(system, coupled, times) for coupled in system.rotors)


def initial_state(system: System) -> State:
    return jax.tree.map(lambda states: states[0], rigid_states(system, jnp.zeros(1)))
