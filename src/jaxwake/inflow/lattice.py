"""The sheet of vortex rings between a blade's filaments."""

from itertools import groupby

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


def _rises(values: Float[Array, "blade filament age"]) -> Float[Array, "blade filament age"]:
    return jnp.diff(jnp.pad(values, ((0, 0), (0, 0), (1, 0))), axis=2)


def _runs(starts: Int[np.ndarray, " ring"], end: int) -> list[slice]:
    """The `starts` as slices of equal steps. A gather's adjoint would be a slow scatter."""
    runs, first = [], int(starts[0])
    for length, rings in groupby(np.diff(starts, append=end).tolist()):
        runs.append(slice(first, first := first + length * len(list(rings)), length))
    return runs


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
        if len(starts) == 1:
            return rings

        def evened(run: slice) -> Float[Array, "blade filament segment"]:
            own = rings[..., run.start : run.stop].reshape(*rings.shape[:2], -1, run.step)
            return jnp.repeat(own.mean(axis=-1), run.step, axis=-1)

        return jnp.concatenate(list(map(evened, _runs(starts, rings.shape[2]))), axis=2)

    def _between(self, rings: Array, starts: Int[np.ndarray, " ring"], end: int) -> Vortices:
        """From the first of `starts` to the age `end`."""
        first, runs = starts[0], _runs(starts, end)

        def at_starts(values: Array, axis: int) -> Array:
            return jnp.concatenate([values[(slice(None),) * axis + (run,)] for run in runs], axis)

        # A shed vortex stands for its ring's length of sheet, and is as thick as that is long.
        lengths = np.diff(starts, append=end)
        core = hypot(self.step * lengths / 2, at_starts(self.radii.probe[-1], 0))
        core = jnp.where(starts == 0, self.bound_core, core)[:, None]
        shed = Radii.alike(core)._replace(marker=at_starts(self.radii.marker[-1], 0)[:, None])
        lines, across = (at_starts(x, 2).swapaxes(1, 2) for x in (self.lines, _rises(rings)))
        radii = Radii(*(radius[:, first:end] for radius in self.radii))
        along = self.lines[:, :, first : end + 1], trailed(rings[..., first:end]), radii
        return Vortices.join([Vortices.of_lines(*along), Vortices.of_lines(lines, across, shed)])

    def vortices(self, starts: Int[np.ndarray, " ring"]) -> Vortices:
        """Rings that begin at the ages `starts`, open at the old end. The first line is bound.

        With a single start, the circulation does not vary with age.
        """
        rings = self._rings(starts)
        return self._between(rings, starts, rings.shape[2])

    def split(self, starts: Int[np.ndarray, " ring"], age: int) -> tuple[Vortices, Vortices]:
        """The `vortices` before and after an `age`, which is one of the `starts`."""
        rings, young = self._rings(starts), starts < age
        return (
            self._between(rings, starts[young], age),
            self._between(rings, starts[~young], rings.shape[2]),
        )

    def closing(self, starts: Int[np.ndarray, " ring"]) -> Vortices:
        """The crosswise line that closes those rings at the old end."""
        radii = Radii(*(radius[-1, -1] for radius in self.radii))
        return Vortices.of_lines(self.lines[:, :, -1], -self._rings(starts)[..., -1], radii)
