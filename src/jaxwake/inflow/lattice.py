"""The sheet of vortex rings between a blade's filaments."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxwake.piecewise import hypot
from jaxwake.vortex.chain import Radii, Vortices


def trailed(strips: Float[Array, "blade filament ..."]) -> Float[Array, "blade line ..."]:
    """The circulation of each line, from that of the strips between them."""
    widths = [(0, 0), (1, 1)] + [(0, 0)] * (strips.ndim - 2)
    return -jnp.diff(jnp.pad(strips, widths), axis=1)


def _rises(values: Float[Array, "blade filament ring"]) -> Float[Array, "blade filament ring"]:
    return jnp.diff(jnp.pad(values, ((0, 0), (0, 0), (1, 0))), axis=2)


class Lattice(eqx.Module):
    """Trailed and shed vortices are differences of the strips, so circulation is conserved."""

    lines: Float[Array, "blade line age 3"]  # the root vortex, then the filaments
    strips: Float[Array, "blade filament age"]
    radii: Radii  # of the lines, each (line, segment)
    bound_core: Float[Array, ""]
    step: float = eqx.field(static=True)  # in age

    def young(self, segments: int) -> "Lattice":
        lines, strips = self.lines[:, :, : segments + 1], self.strips[:, :, : segments + 1]
        radii = Radii(*(radius[:, :segments] for radius in self.radii))
        return Lattice(lines, strips, radii, self.bound_core, self.step)

    def _rings(self, starts: Int[np.ndarray, " ring"]) -> Float[Array, "blade filament segment"]:
        rings = (self.strips[..., 1:] + self.strips[..., :-1]) / 2
        lengths = np.diff(starts, append=rings.shape[2])
        if len(starts) == 1 or lengths.max() == 1:
            return rings
        totals = jnp.cumsum(rings, axis=2)[..., starts + lengths - 1]
        return (_rises(totals) / lengths)[..., np.repeat(np.arange(len(starts)), lengths)]

    def vortices(
        self, starts: Int[np.ndarray, " ring"], weights: Float[Array, " segment"] | None = None
    ) -> Vortices:
        """Rings that begin at the ages `starts`, open at the old end. The first line is bound.

        With a single start, the circulation does not vary with age.
        """
        rings = self._rings(starts)
        along, across = trailed(rings), _rises(rings[..., starts])
        if weights is not None:
            along, across = along * weights, across * weights[starts]

        # A shed vortex stands for its ring's length of sheet, and is as thick as that is long.
        lengths = np.diff(starts, append=rings.shape[2])
        core = hypot(self.step * lengths / 2, self.radii.probe[-1, starts])
        core = core.at[0].set(self.bound_core)[:, None]
        shed = Radii.alike(core)._replace(marker=self.radii.marker[-1, starts, None])
        crosswise = self.lines[:, :, starts].swapaxes(1, 2), across.swapaxes(1, 2), shed
        return Vortices.join(
            [Vortices.of_lines(self.lines, along, self.radii), Vortices.of_lines(*crosswise)]
        )

    def closing(self, starts: Int[np.ndarray, " ring"]) -> Vortices:
        """The crosswise line that closes those rings at the old end."""
        radii = Radii(*(radius[-1, -1] for radius in self.radii))
        return Vortices.of_lines(self.lines[:, :, -1], -self._rings(starts)[..., -1], radii)
