"""One tip vortex per blade: the model of Betoney, Celi and Leishman (2009)."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.wake.model import LiftingLine, WakeModel, WakeState
from jaxwake.wake.vortices import Vortices


class TipVortexWake(WakeModel):
    """The whole tip vortex has the present peak circulation of its blade.

    With no inboard sheet this shows the method, but does not predict real rotors.
    """

    def strengths(self, state: WakeState, line: LiftingLine) -> Float[Array, "blade filament age"]:
        # The peak on the side of the rotor's thrust, so that negative thrust mirrors positive.
        lifting = jnp.sum(line.circulation * line.blade.radii * line.blade.widths) >= 0
        station = jnp.argmax(jnp.where(lifting, 1, -1) * line.circulation, axis=1, keepdims=True)
        peak = jnp.take_along_axis(line.circulation, station, axis=1)  # see jaxwake.piecewise
        return jnp.broadcast_to(peak[..., None], (len(peak), 1, self.grid.markers + 1))

    def vortices(self, state: WakeState, line: LiftingLine, steady: bool) -> Vortices:
        tip = Vortices.of_lines(
            self.filaments(state, line.pose),
            self.strengths(state, line)[..., 1:],
            self.tip_core,
            self.tip_core,
        )
        edges = line.pose.points(line.blade.edges)
        bound = Vortices.of_lines(edges, line.circulation, self.core_radius, self.core_radius)
        return Vortices.join([tip, bound])
