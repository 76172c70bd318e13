"""One tip vortex per blade: the model of Betoney, Celi and Leishman (2009)."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.inflow.free import FreeWake, WakeState
from jaxwake.inflow.inflow import Loading, Wake
from jaxwake.vortex.chain import Radii, Vortices


class TipVortexWake(FreeWake):
    """The whole tip vortex has the present peak circulation of its blade.

    With no inboard sheet this shows the method, but does not predict real rotors.
    """

    release_radius: Float[Array, ""]
    core_radius: Float[Array, ""]  # as it leaves the blade

    def release_points(self, loading: Loading) -> Float[Array, "blade 1 3"]:
        return loading.line.points(self.release_radius[None])

    def tip_core(self, loading: Loading) -> Float[Array, ""]:
        return self.core_radius

    def strengths(self, state: WakeState, loading: Loading) -> Float[Array, "blade filament age"]:
        # The peak on the side of the rotor's thrust, so that negative thrust mirrors positive.
        lifting = jnp.sum(loading.circulation * loading.blade.radii * loading.blade.widths) >= 0
        station = jnp.argmax(jnp.where(lifting, 1, -1) * loading.circulation, axis=1, keepdims=True)
        peak = jnp.take_along_axis(loading.circulation, station, axis=1)  # see jaxwake.piecewise
        return jnp.broadcast_to(peak[..., None], (len(peak), 1, self.grid.markers + 1))

    def vortices(self, state: WakeState, loading: Loading, steady: bool) -> Wake:
        tip = Vortices.of_lines(
            self.filaments(state, loading),
            self.strengths(state, loading)[..., 1:],
            Radii.alike(self.aged(self.core_radius, self.grid.segment_ages)),
        )
        edges = loading.line.points(loading.blade.edges)
        bound = Vortices.of_lines(edges, loading.circulation, Radii.alike(self.core_radius))
        return Wake(Vortices.join([tip, bound]))
