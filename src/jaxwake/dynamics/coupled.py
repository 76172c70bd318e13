"""One rotor coupled to its own wake, in its own axes and units."""

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.dynamics.frames import Mount
from jaxwake.rotor.kinematics import Onset, dot
from jaxwake.rotor.rotor import Airloads, Rotor
from jaxwake.rotor.sections import Lift, SectionFlow
from jaxwake.wake.model import LiftingLine, NearWake, WakeModel, WakeState


class RotorState(eqx.Module):
    """Every array has the blade as its first axis."""

    wake: WakeState
    flap: Float[Array, "blade angle_and_rate"]  # no columns if the blades do not flap
    lags: Float[Array, "blade station lag"]


class Instant(eqx.Module):
    """All that follows from a rotor's state without the induced velocity."""

    time: Float[Array, ""]
    state: RotorState
    onset: Onset
    wind: Float[Array, "blade station 3"]
    flow: SectionFlow
    lift: Lift
    line: LiftingLine


class CoupledRotor(eqx.Module):
    rotor: Rotor
    wake: WakeModel
    mount: Mount

    def instant(
        self,
        time: Float[Array, ""],
        state: RotorState,
        onset: Onset,
        wind: Float[Array, "blade station 3"],
    ) -> Instant:
        rotor, blade = self.rotor, self.rotor.blade
        pose = rotor.pose(time, state.flap)
        flow = rotor.flow(pose, onset, wind)
        downwash = state.wake.downwash if state.wake.downwash.size else 0.0
        lift = rotor.sections.lift(blade, flow, state.lags, downwash)
        slope = rotor.sections.lift_slope(blade, flow)
        line = LiftingLine(blade, pose, lift.circulation, slope, rotor.own_velocity(pose, onset))
        return Instant(time, state, onset, wind, flow, lift, line)

    def decay(self, now: Instant) -> RotorState:
        """The stiff, diagonal part of the right-hand side: a decay rate for each state."""
        blade, zero = self.rotor.blade, jnp.zeros(())
        # The near wake's downwash follows the circulation within a semichord of travel.
        downwash = (2 * now.flow.speed / blade.chord)[:, : now.state.wake.downwash.shape[1]]
        lags = self.rotor.sections.decay(blade, now.flow)
        own = RotorState(WakeState(zero, zero, downwash), zero, lags)
        return jax.tree.map(lambda rate: self.mount.speed * rate, own)

    def rate(
        self,
        now: Instant,
        induced: Float[Array, "blade station 3"],
        at_markers: Float[Array, "blade filament marker 3"],
        near: NearWake | None,
    ) -> tuple[RotorState, Airloads]:
        """The state's derivative in the system's time. `at_markers` includes the wind."""
        state, rotor = now.state, self.rotor
        gusty = on_line = now.wind + induced
        downwash_target = state.wake.downwash
        if near is not None:
            gusty -= near.replaces
            on_line = gusty + near.velocity(now.lift.circulation)
            downwash_target = near.downwash_target(now.lift.circulation, state.wake.downwash)
        airloads = rotor.airloads(now.time, state.flap, now.onset, now.lift, on_line)
        _, up = now.line.pose.section_axes(rotor.blade.twist)
        gust = dot(gusty, up)
        targets = rotor.sections.targets(rotor.blade, now.flow, state.lags, now.lift, gust)
        velocity = now.onset.velocity(state.wake.position) + at_markers
        position, circulation = self.wake.convect(state.wake, now.line, velocity)
        flap = state.flap
        if rotor.hinge is not None:
            flap = jnp.stack([flap[:, 1], airloads.flap_acceleration], axis=1)

        speed, decay = self.mount.speed, self.decay(now)
        downwash = decay.wake.downwash * (downwash_target - state.wake.downwash)
        wake = WakeState(speed * position, speed * circulation, downwash)
        return RotorState(wake, speed * flap, decay.lags * (targets - state.lags)), airloads
