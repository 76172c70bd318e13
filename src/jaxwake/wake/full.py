"""The full wake: a vortex lattice between a few free filaments, with a near and a far wake."""

from dataclasses import replace

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxwake.inverse import inverted
from jaxwake.piecewise import clip, hypot, maximum
from jaxwake.rotor.kinematics import dot
from jaxwake.vortex import Core, induced_velocity
from jaxwake.wake.far import Momentum, far_wake, last_sinking
from jaxwake.wake.ground import Ground
from jaxwake.wake.model import LiftingLine, NearWake, WakeModel, WakeState
from jaxwake.wake.near import near_wake_influence
from jaxwake.wake.vortices import Vortices

_NEAR_WAKE_AGE = np.pi / 3
_RING_AGE = np.pi / 6
# A ring of uniform core radius a moves as if Biot–Savart's integral were cut off at 0.642 a
# (Saffman, Vortex Dynamics, 1992, section 11.1).
_CUTOFF_OVER_CORE = 0.642
# The tip vortex's own core over the one that blades feel: a tenth of a chord by default.
_THIN_CORE = 0.2
_GROUND_REACH = 1.5  # R; above it a hovering rotor hardly feels the ground
# In free air the inboard sheet sinks at about this times r/R times the momentum inflow.
_SHEET_SPEED = 2.0


def _rises(values: Float[Array, "blade filament ring"]) -> Float[Array, "blade filament ring"]:
    return jnp.diff(jnp.pad(values, ((0, 0), (0, 0), (1, 0))), axis=2)


class FullWake(WakeModel):
    """Free filaments from the tip and inboard, and a hub vortex, joined by shed vortices.

    The state holds the circulation of the strip of sheet between each two neighbouring
    filaments, carried downstream like the markers. Filaments and shed vortices are differences
    of it, so circulation is conserved exactly.
    """

    far_copies: int = eqx.field(static=True)
    core: Core = eqx.field(static=True)
    # Markers feel every vortex through one smoothing radius, so that the two members of a pair
    # push on each other equally. Its square grows in proportion to age.
    smoothing_radius: Float[Array, ""]
    smoothing_growth: Float[Array, ""]

    @property
    def _line_radii(self) -> Float[Array, " line"]:
        return jnp.concatenate([jnp.zeros(1), self.release_radii])

    @property
    def _near_segments(self) -> int:
        return min(max(round(_NEAR_WAKE_AGE / self.grid.step), 1), self.grid.markers)

    def blurred(self, growth: Float[Array, ""]) -> "FullWake":
        return replace(self, smoothing_growth=self.smoothing_growth + growth)

    def _smoothing(self, ages: Float[np.ndarray, " age"]) -> Float[Array, " age"]:
        return jnp.sqrt(self.smoothing_radius**2 + self.smoothing_growth * ages)

    def _lines(self, state: WakeState, line: LiftingLine) -> Float[Array, "blade line age 3"]:
        """The hub vortex, then the filaments.

        The hub vortex only adds swirl, so it need not be free: it follows the axis about which
        the innermost filaments wind.
        """
        filaments = self.filaments(state, line.pose)
        winding = self.winding(line.pose)[:, 0]
        axis = jnp.pad(jnp.mean(state.position[:, 0] - winding, axis=0), ((1, 0), (0, 0)))
        return jnp.concatenate([jnp.broadcast_to(axis, filaments[:, :1].shape), filaments], axis=1)

    def released(self, line: LiftingLine) -> Float[Array, "blade filament"]:
        """Each strip's share of the bound circulation: its mean over the strip's annulus.

        That keeps the impulse of the wake, and needs no maximum.
        """
        squares = self._line_radii**2
        inner, outer = squares[:-1, None], squares.at[-1].set(1.0)[1:, None]
        overlap = jnp.diff(clip(line.blade.edges**2, inner, outer), axis=1)
        return jnp.sum(line.circulation[:, None] * overlap, axis=-1) / jnp.diff(squares)

    def _strips(self, state: WakeState, line: LiftingLine) -> Float[Array, "blade filament age"]:
        return self.carried(state, line)[1]

    @staticmethod
    def _trailed(strips: Float[Array, "blade filament age"]) -> Float[Array, "blade line age"]:
        return -jnp.diff(jnp.pad(strips, ((0, 0), (1, 1), (0, 0))), axis=1)

    def _ring_starts(self, segments: int) -> np.ndarray:
        """Past the near wake a ring spans several segments, which saves most shed vortices."""
        near, stride = self._near_segments + 1, max(round(_RING_AGE / self.grid.step), 1)
        return np.r_[0 : min(near, segments), near + stride - 1 : segments : stride]

    def _lattice(
        self,
        lines: Float[Array, "blade line age 3"],
        strips: Float[Array, "blade filament age"],
        steady: bool,
    ) -> Vortices:
        """Vortex rings between `lines`, open at the old end. The first crosswise line is bound."""
        segments = lines.shape[2] - 1
        rings = (strips[..., 1:] + strips[..., :-1]) / 2
        starts = self._ring_starts(1 if steady else segments)
        lengths = np.diff(starts, append=segments)
        if not steady and lengths.max() > 1:
            totals = jnp.cumsum(rings, axis=2)[..., starts + lengths - 1]
            rings = (_rises(totals) / lengths)[..., np.repeat(np.arange(len(starts)), lengths)]
        smoothing = self._smoothing(self.grid.segment_ages[:segments])
        # An inboard filament stands for a strip of sheet, and is as thick as that is wide.
        widths = jnp.asarray(jnp.gradient(self._line_radii))[:-1, None] / 2
        sheet_core = jnp.sqrt(widths**2 + self.core_growth * self.grid.segment_ages[:segments])
        cores = jnp.concatenate([sheet_core, self.tip_core[None, :segments]])
        trailed = Vortices.of_lines(lines, self._trailed(rings), cores, smoothing)

        shed_core = maximum(self.grid.step * lengths / 2, self.tip_core[starts])
        shed_core = shed_core.at[0].set(self.core_radius)
        return Vortices.join(
            [
                trailed,
                Vortices.of_lines(
                    lines[:, :, starts].swapaxes(1, 2),
                    _rises(rings[..., starts]).swapaxes(1, 2),
                    shed_core[:, None],
                    smoothing[starts, None],
                ),
            ]
        )

    def start(self, line: LiftingLine, drift: Float[Array, "3"]) -> WakeState:
        rigid = replace(super().start(line, drift), downwash=jnp.zeros_like(line.circulation))
        return replace(rigid, far=self._arriving(rigid, line)) if self.far_copies else rigid

    def _arriving(self, state: WakeState, line: LiftingLine) -> Float[Array, "blade filament 2"]:
        """What the last free turn hands on to the far wake."""
        circulation = state.circulation[..., -self.grid.per_turn :].mean(axis=-1)
        sinking = last_sinking(self.grid, self.filaments(state, line.pose), line.stream)
        return jnp.stack(jnp.broadcast_arrays(circulation, sinking), axis=-1)

    def _momentum(self, strips: Float[Array, "blade filament"], line: LiftingLine) -> Momentum:
        return Momentum(jnp.sum(strips * jnp.diff(self._line_radii**2)) / (2 * jnp.pi), line.stream)

    def far_rate(self, state: WakeState, line: LiftingLine) -> Float[Array, "blade filament 2"]:
        if not self.far_copies:
            return state.far
        arriving = self._arriving(state, line)
        return self._momentum(arriving[..., 0], line).renewal_rate * (arriving - state.far)

    def strengths(self, state: WakeState, line: LiftingLine) -> Float[Array, "blade filament age"]:
        return self._trailed(self._strips(state, line))[:, 1:]

    def vortices(self, state: WakeState, line: LiftingLine, steady: bool) -> Vortices:
        lines, strips = self._lines(state, line), self._strips(state, line)
        free = self._lattice(lines, strips, steady)
        if not self.far_copies:
            return free
        momentum = self._momentum(state.far[..., 0], line)
        # The hub vortex sinks with the innermost filament.
        sinking = jnp.pad(state.far[..., 1].mean(axis=0), (1, 0), mode="edge")
        vertices, turns = far_wake(
            self.grid, self.far_copies, lines, self._line_radii, sinking, momentum, line.ground
        )
        strengths = turns[:, None, None, None] * self._trailed(state.far[..., :1])
        core = self._smoothing(self.grid.ages[-1:])
        return Vortices.join([free, Vortices.of_lines(vertices, strengths, core, core)])

    def near_wake(self, state: WakeState, line: LiftingLine) -> NearWake:
        """Swap the young part of each blade's own lattice for trailers from every station.

        The shed vortices in that part are dropped: the sections' lags stand for them.
        """
        young = self._near_segments + 1
        lines = self._lines(state, line)[:, :, :young]
        strips = self._strips(state, line)[:, :, :young]

        def own_lattice(points: Array, lines: Array, strips: Array) -> Array:
            own = self._lattice(lines[None], strips[None], steady=False)
            return induced_velocity(
                points,
                own.vertices[None],
                own.circulation[None, :-1],
                own.core[None, :-1],
                self.core,
            )

        coarse = jax.vmap(own_lattice)(line.pose.points(line.blade.radii), lines, strips)
        on_line, downwash = near_wake_influence(line, self._line_radii, lines)
        feedback = downwash * (line.lift_slope * line.blade.chord / 2)[:, None]
        settling = inverted(jnp.eye(feedback.shape[-1]) + feedback)
        return NearWake(coarse, on_line, downwash, settling)

    def _arc_velocity(self, state: WakeState, line: LiftingLine) -> Float[Array, "blade marker 3"]:
        """The self-induced velocity of the curved tip vortex that the smoothing takes away.

        It is Γ κ ln(s / δ) / 4π along the binormal. A smoothing radius σ hides the arc within
        s = (2σ²/κ²)^¼ of a marker, with κ ≈ 1/R; the true cut-off δ is set by the thin core.
        """
        tip, circulation = (values[:, -1] for values in self.carried(state, line))
        chords = jnp.diff(tip, axis=1)
        before, after = chords[:, :-1], chords[:, 1:]
        smoothing = self._smoothing(self.grid.ages[1:])
        # The floor on the arc length bounds the curvature where markers crowd together.
        arc_squared = (dot(before, before) + dot(after, after)) / 2 + (self.grid.step / 8) ** 2
        binormal = jnp.cross(before, after) / arc_squared[..., None] ** 1.5
        binormal = jnp.concatenate([binormal, binormal[:, -1:]], axis=1)
        cutoff = _CUTOFF_OVER_CORE * _THIN_CORE * self.tip_core
        logarithm = jnp.log1p(2 * smoothing**2 / cutoff**4) / 4
        return (circulation[:, 1:] * logarithm / (4 * jnp.pi))[..., None] * binormal

    def _entrainment(
        self,
        line: LiftingLine,
        ground: Ground,
        markers: Float[Array, "blade inboard marker 3"],
        air: Float[Array, "blade inboard marker 3"],
    ) -> Float[Array, "blade inboard marker 3"]:
        """Keeps the inboard sheet moving with the jet of a rotor that hovers near the ground.

        An ideal fluid under the hub would stand still and trap the sheet. Real air is turbulent
        there, and the jet drags it along.
        """
        thrust = self._momentum(self.released(line), line).ct * ground.up[2]
        hover_squared = (thrust + hypot(thrust, 1e-5)) / 4
        weight = hover_squared / (hover_squared + 9 * dot(line.stream, line.stream))
        weight /= 1 + (ground.depth / _GROUND_REACH) ** 4
        hover, path = jnp.sqrt(hover_squared), ground.path(markers)
        lag = _SHEET_SPEED * self.release_radii[:-1, None] - dot(air, path) / hover
        return (weight * hover * jax.nn.softplus(10 * lag) / 10)[..., None] * path

    def marker_velocity(
        self, state: WakeState, line: LiftingLine, air: Float[Array, "blade filament marker 3"]
    ) -> Float[Array, "blade filament marker 3"]:
        inboard, tip = air[:, :-1], air[:, -1] + self._arc_velocity(state, line)
        if line.ground is not None:
            inboard += self._entrainment(line, line.ground, state.position[:, :-1], inboard)
        return jnp.concatenate([inboard, tip[:, None]], axis=1)
