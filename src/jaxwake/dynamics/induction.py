"""How the vortices of all rotors act on each of them, and on probes."""

from collections.abc import Iterator
from functools import partial
from typing import cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PyTree

from jaxwake.compiling import compiled
from jaxwake.dynamics.mount import Mount
from jaxwake.dynamics.rotor import Felt, Instant, Rotor
from jaxwake.errors import InputError
from jaxwake.inflow.far import FarWake
from jaxwake.inflow.field import Sources, Summation
from jaxwake.inflow.free import FreeWake
from jaxwake.inflow.ground import Ground
from jaxwake.inflow.inflow import AtMarkers, AtStations
from jaxwake.inflow.thinning import thinned
from jaxwake.vectors import about_z
from jaxwake.vortex.chain import Vortices
from jaxwake.vortex.rays import Rays

# Strips round each cylinder of a far wake, as other rotors feel it and as probes do.
_RAYS_FOR_ROTORS, _RAYS_FOR_PROBES = 32, 96


class Induction(eqx.Module):
    """The costly part of an evaluation, with one entry per rotor."""

    velocities: tuple[Felt, ...]  # that the vortices induce, in the system's axes
    near: tuple[PyTree, ...]


@compiled
def _wake(rotor: Rotor, now: Instant, steady: bool) -> tuple[Vortices, tuple[FarWake, ...]]:
    return rotor.inflow.vortices(now.state.inflow, now.loading, steady)


@compiled
def _near_wake(rotor: Rotor, now: Instant) -> PyTree:
    return rotor.inflow.near_wake(now.state.inflow, now.loading)


class Field(eqx.Module):
    """The rotors and their vortices at one instant, in the system's axes and units."""

    rotors: tuple[Rotor, ...]
    instants: tuple[Instant, ...]
    ground: Ground | None
    summation: Summation = eqx.field(static=True)

    def _wakes(self) -> Iterator[tuple[Mount, Vortices, tuple[FarWake, ...]]]:
        for rotor, now in zip(self.rotors, self.instants, strict=True):
            yield rotor.mount, *_wake(rotor, now, self.summation.steady)

    def sources(self, on: int | None = None) -> Sources:
        """What acts `on` one rotor and its wake, or else on probes.

        A far wake is cheaper to sum as rings than as rays, but those only hold upstream of it.
        """
        strips = _RAYS_FOR_PROBES if on is None else _RAYS_FOR_ROTORS
        chains, rays = [], []
        for index, (mount, free, far_wakes) in enumerate(self._wakes()):
            chains.append(mount.place_vortices(free))
            if index == on:
                chains += [mount.place_vortices(far.rings()) for far in far_wakes]
            else:
                rays += [mount.place_rays(far.rays(strips)) for far in far_wakes]
        return Sources(Vortices.join(chains), Rays.join(rays) if rays else None)

    def rings(self) -> list[Vortices]:
        """Those of every far wake."""
        return [mount.place_vortices(far.rings()) for mount, _, own in self._wakes() for far in own]

    def points(self, index: int) -> Felt:
        """Where the vortices act on one rotor."""
        rotor, now = self.rotors[index], self.instants[index]
        stations = rotor.mount.place(now.loading.stations)
        markers = rotor.mount.place(rotor.inflow.markers(now.state.inflow, True))
        return Felt(stations, stations, markers)

    def induced(
        self, points: Float[Array, "... 3"], sources: Sources, radii: Float[Array, " vertex"]
    ) -> Float[Array, "... 3"]:
        velocity = sources.velocity(points.reshape(-1, 3), radii, self.summation, self.ground)
        return velocity.reshape(points.shape)

    def probed(self, points: Float[Array, "point 3"]) -> Float[Array, "point 3"]:
        """The induced velocity at any points."""
        if not all(isinstance(rotor.inflow, FreeWake) for rotor in self.rotors):
            raise InputError("only a free wake gives the velocity away from its blades.")
        sources = self.sources()
        return self.induced(points, sources, sources.vortices.radii.probe)

    def _in_sectors(self, index: int, points: Array, sources: Sources, radii: Array) -> Array:
        sectors = self.summation.sectors
        angles = self.rotors[index].mount.handedness * 2 * np.pi / sectors * np.arange(sectors)
        first = self.induced(points[: len(points) // sectors], sources, radii)
        return first if sectors == 1 else about_z(first, angles).reshape(points.shape)

    def at_stations(self, index: int, sources: Sources) -> tuple[AtStations, AtStations]:
        """What the `sources` induce on one rotor's blades, for the lift and for the force."""
        points, radii = self.points(index), sources.vortices.radii
        at = jax.vmap(partial(self._in_sectors, index, points.lift, sources))
        lift, force = at(jnp.stack([radii.lift, radii.force]))
        return lift, force

    def at_markers(self, index: int, sources: Sources, thin: bool = False) -> AtMarkers:
        """With `thin`, it is summed at some of the markers and interpolated at the others."""
        points, radii = self.points(index).marker, sources.vortices.radii.marker
        at = partial(self._in_sectors, index, sources=sources, radii=radii)
        if not thin:
            return at(points)
        return thinned(at, points, cast(FreeWake, self.rotors[index].inflow).grid)

    def _felt(self, index: int) -> Felt:
        sources = self.sources(index)
        return Felt(*self.at_stations(index, sources), self.at_markers(index, sources))

    def near_wakes(self) -> tuple[PyTree, ...]:
        return tuple(map(_near_wake, self.rotors, self.instants))

    @compiled
    def induction(self) -> Induction:
        return Induction(tuple(map(self._felt, range(len(self.rotors)))), self.near_wakes())
