"""The right-hand side dx/dψ = f(x, ψ) of all rotors and wakes together."""

from dataclasses import replace

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxwake.dynamics.air import Air, Scales
from jaxwake.dynamics.coupled import CoupledRotor, Instant, RotorState
from jaxwake.dynamics.field import Summation, velocity_at
from jaxwake.dynamics.frames import about_z
from jaxwake.dynamics.loads import HubLoads, SectionLoads, rotor_loads
from jaxwake.wake.model import NearWake
from jaxwake.wake.vortices import Vortices

State = tuple[RotorState, ...]
Field = tuple[Float[Array, "blade ... 3"], ...]  # points or velocities, one array per rotor


class Induction(eqx.Module):
    """How the vortices act on the system, with one entry per rotor."""

    at_stations: Field
    at_markers: Field
    near: tuple[NearWake | None, ...]


class Evaluation(eqx.Module):
    """The right-hand side and the outputs at one instant, with one entry per rotor."""

    rate: State
    hubs: tuple[HubLoads, ...]
    sections: tuple[SectionLoads, ...]


class System(eqx.Module):
    """Time is the first rotor's azimuth, and lengths and velocities are in its R and ΩR.

    An evaluation has three stages, which analyses may call apart: the `instants` that follow
    from the state, the vortices' `induction`, and the rotors' `response` to that.
    """

    rotors: tuple[CoupledRotor, ...]
    air: Air
    scales: Scales
    summation: Summation = eqx.field(static=True)
    # What a solver knows of its solution, which saves sums: so many sectors round the z axis are
    # alike, and the circulation does not vary with age.
    sectors: int = eqx.field(static=True, default=1)
    steady: bool = eqx.field(static=True, default=False)

    def with_tolerance(self, tolerance: float) -> "System":
        """With that relative error allowed in each sum, which lets the tree take over."""
        return replace(self, summation=replace(self.summation, tolerance=tolerance))

    def instants(self, time: Float[Array, ""], state: State) -> tuple[Instant, ...]:
        onset = self.air.onset(time)
        instants = []
        for coupled, own in zip(self.rotors, state, strict=True):
            mount, own_time = coupled.mount, coupled.mount.speed * time
            wind = jnp.zeros((coupled.rotor.blades, len(coupled.rotor.blade.radii), 3))
            if self.air.winds:
                stations = coupled.rotor.pose(own_time, own.flap).points(coupled.rotor.blade.radii)
                wind = mount.own_velocity(self.air.wind(mount.place(stations), time, self.scales))
            ground = mount.own_ground(self.air.ground)
            instants.append(coupled.instant(own_time, own, mount.own_onset(onset), wind, ground))
        return tuple(instants)

    def vortices(self, instants: tuple[Instant, ...]) -> Vortices:
        return Vortices.join(
            coupled.mount.place_vortices(
                coupled.wake.vortices(now.state.wake, now.line, self.steady)
            )
            for coupled, now in zip(self.rotors, instants, strict=True)
        )

    def stations(self, instants: tuple[Instant, ...]) -> Field:
        return tuple(
            coupled.mount.place(now.line.pose.points(now.line.blade.radii))
            for coupled, now in zip(self.rotors, instants, strict=True)
        )

    def markers(self, instants: tuple[Instant, ...]) -> Field:
        return tuple(
            coupled.mount.place(coupled.probes(now))
            for coupled, now in zip(self.rotors, instants, strict=True)
        )

    def induced(self, points: Field, vortices: Vortices, cores: Float[Array, " vertex"]) -> Field:
        """The velocity that `vortices` and their ground images induce, in one kernel call."""
        flat = jnp.concatenate([part.reshape(-1, 3) for part in points])
        velocity = velocity_at(flat, vortices, cores, self.summation, self.air.ground)
        parts = jnp.split(velocity, np.cumsum([part.size // 3 for part in points[:-1]], dtype=int))
        return tuple(part.reshape(like.shape) for part, like in zip(parts, points, strict=True))

    def _on_blades(self, points: Field, vortices: Vortices, cores: Array) -> Field:
        if self.sectors == 1:
            return self.induced(points, vortices, cores)
        first = tuple(part[: len(part) // self.sectors] for part in points)
        angles = 2 * np.pi / self.sectors * np.arange(self.sectors)
        parts = zip(self.rotors, self.induced(first, vortices, cores), strict=True)
        return tuple(
            about_z(part, coupled.mount.handedness * angles).reshape(-1, *part.shape[1:])
            for coupled, part in parts
        )

    def near_wakes(self, instants: tuple[Instant, ...]) -> tuple[NearWake | None, ...]:
        pairs = zip(self.rotors, instants, strict=True)
        return tuple(coupled.wake.near_wake(now.state.wake, now.line) for coupled, now in pairs)

    def induction(self, instants: tuple[Instant, ...]) -> Induction:
        vortices = self.vortices(instants)
        return Induction(
            self._on_blades(self.stations(instants), vortices, vortices.core),
            self._on_blades(self.markers(instants), vortices, vortices.smoothing),
            self.near_wakes(instants),
        )

    def response(
        self, time: Float[Array, ""], instants: tuple[Instant, ...], induction: Induction
    ) -> Evaluation:
        results = []
        for i, (coupled, now) in enumerate(zip(self.rotors, instants, strict=True)):
            markers, on_wake = coupled.mount.place(now.state.wake.position), induction.at_markers[i]
            if coupled.basis is not None:
                on_wake = coupled.basis.spread(on_wake)
            on_wake += self.air.wind(markers, time, self.scales)
            if self.air.ground is not None:
                on_wake += self.air.ground.cushion(markers)
            own = coupled.mount.own_velocity
            rate, airloads = coupled.rate(
                now, own(induction.at_stations[i]), own(on_wake), induction.near[i]
            )
            results.append((rate, *rotor_loads(coupled, now, airloads)))
        return Evaluation(*zip(*results, strict=True))

    def evaluate(self, time: Float[Array, ""], state: State) -> Evaluation:
        instants = self.instants(time, state)
        return self.response(time, instants, self.induction(instants))

    def rate(self, time: Float[Array, ""], state: State) -> State:
        return self.evaluate(time, state).rate

    def decay(self, time: Float[Array, ""], state: State) -> State:
        """A decay rate for each state, such that `rate` + `decay` · `state` is not stiff."""
        pairs = zip(self.rotors, self.instants(time, state), strict=True)
        return tuple(coupled.decay(now) for coupled, now in pairs)
