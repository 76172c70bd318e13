"""The periodic wake as a fixed point of marching through one blade passage.

The search first marches, adjusting the controls as it goes, until the starting wake has blown
away. Then Anderson's quasi-Newton method takes over, which converges on unstable orbits too. It
builds the same Krylov space as Newton–GMRES, from values instead of derivatives. Near hover,
marching would only tangle the wake, so that method starts at once.
"""

import math
from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxwake.analysis.march.exponential import system_step, worth_optimising
from jaxwake.analysis.periodic.anderson import Anderson
from jaxwake.analysis.periodic.krylov import Vector, capped, rms
from jaxwake.analysis.periodic.orbit import (
    Limits,
    OrbitEquations,
    Search,
    Trim,
    Unknowns,
    flattened,
)
from jaxwake.analysis.periodic.preconditioner import Preconditioner
from jaxwake.compiling import compiled, while_loop
from jaxwake.state import Part, State

# Marching lasts this many times the age of the oldest marker, or until the RMS miss is small.
_FLUSHES = 1.4
_NEAR = 2e-3
_NEAR_HOVER = 0.07  # advance ratio
# The shares of their corrections that the wake takes while marching, that the blades and controls
# take, and that Anderson's method mixes in.
_WAKE_SHARE, _BLADE_SHARE, _MIXING = 0.9, 0.7, 0.7
_LONGEST_STEP = 0.05  # RMS, in R
_LARGEST_ANGLE_STEP = 0.2  # of a control or a blade, in radians
_RESTART = 160  # passages
_MEMORY = 100
# The preconditioner forgets a disturbance at this rate along the wake, as roll-up scrambles it.
_FADING = 0.07


class _PassageInverse(eqx.Module):
    """A miss acts as an impulse at time zero, and a Fourier series gives the middle of its jump."""

    periodic: Preconditioner

    def __call__(self, residual: Unknowns) -> Unknowns:
        (misses, errors), symmetry = residual, self.periodic.symmetry
        impulse = (symmetry.times == 0) * symmetry.azimuths / (2 * jnp.pi)
        forcing = jax.tree.map(
            lambda w, miss: w * jnp.tensordot(impulse, miss[0], 0), self.periodic.weights, misses
        )
        states, controls = self.periodic((forcing, errors))
        return jax.tree.map(lambda x, miss: x[:1] + miss / 2, states, misses), controls


class Shooting(OrbitEquations):
    """The state at time zero equals that a blade passage later, with the blades renamed.

    A stable orbit is therefore the very one that `simulate` settles on.
    """

    def residual(self, unknowns: Unknowns) -> tuple[Unknowns, State]:
        (start, controls), symmetry = unknowns, self.symmetry
        system, interval = self.system(controls), 2 * jnp.pi / symmetry.azimuths

        def step(state: State, time: Array) -> tuple[State, State]:
            return system_step(system, time, time + interval, state)[0], state

        def miss(part: Part, start: Array, end: Array) -> Array:
            return start - (jnp.roll(end, len(end) // symmetry.order, 0) if part.per_blade else end)

        end, samples = jax.lax.scan(
            step, jax.tree.map(lambda x: x[0], start), jnp.asarray(symmetry.times)
        )
        errors = self.sample(samples, controls).errors if controls.size else controls
        return (start.map(miss, end), errors), samples

    def preconditioner(self, samples: State, controls: Trim) -> _PassageInverse:
        return _PassageInverse(Preconditioner(self, samples, controls, _FADING))

    def search(
        self, samples: State, controls: Trim, limits: Limits, report: Callable[[Search], None]
    ) -> Search:
        passage = compiled(_passage, optimise=worth_optimising(samples))

        def stage(now: _Iterate) -> _Iterate:
            """Passages that share one preconditioner."""
            now, inverse = _begin_stage(self, now)
            return while_loop(
                lambda now: limits.unfinished(now) & (now.steps < now.stage_ends),
                lambda now: passage(self, inverse, now),
                now,
                (self, limits),
                report,
            )

        return while_loop(limits.unfinished, stage, _start(samples, controls), (self, limits))


class _Iterate(Search):
    trial: Vector  # the next point
    change: Float[Array, ""]  # RMS of the misses
    accelerating: Bool[Array, ""]
    stage_ends: Int[Array, ""]
    history: Anderson


@compiled(optimise=False)
def _start(samples: State, controls: Trim) -> _Iterate:
    unknowns = jax.tree.map(lambda x: x[:1], samples), controls
    flat, unknown, zero = flattened(unknowns)[0], jnp.array(jnp.inf, float), jnp.zeros((), int)
    history = Anderson.empty(len(flat), _MEMORY)
    return _Iterate(
        unknowns, unknown, zero, samples, flat, unknown, jnp.array(False), zero, history
    )


@compiled(optimise=False)
def _begin_stage(equations: Shooting, now: _Iterate) -> tuple[_Iterate, _PassageInverse]:
    system = equations.family.system(now.unknowns[1])
    stream = system.onset(jnp.zeros(()), jax.tree.map(lambda x: x[0], now.samples.carrier)).stream
    flush = math.ceil(_FLUSHES * equations.symmetry.order * system.rotors[0].inflow.turns)
    accelerating = now.accelerating | (now.steps >= flush) | (now.change < _NEAR)
    accelerating |= jnp.hypot(*stream[:2]) < _NEAR_HOVER
    # The first stage is short, so that a warm start is noticed at once.
    marching_ends = jnp.minimum(jnp.where(now.steps == 0, 1, now.steps + flush // 2 + 1), flush)
    ends = jnp.where(accelerating, now.steps + _RESTART, marching_ends)
    fresh = accelerating, ends, now.history.cleared()
    now = eqx.tree_at(lambda i: (i.accelerating, i.stage_ends, i.history), now, fresh)
    return now, equations.preconditioner(now.samples, now.unknowns[1])


def _wake_entries(unknowns: Unknowns) -> Bool[Array, " n"]:
    marks = unknowns[0].map(lambda part, x: jnp.full_like(x, part.convected))
    return flattened((marks, jnp.zeros_like(unknowns[1])))[0] > 0


def _passage(equations: Shooting, inverse: _PassageInverse, now: _Iterate) -> _Iterate:
    unknowns = flattened(now.unknowns)[1](now.trial)
    misses, samples = equations.residual(unknowns)
    miss, correction = flattened(misses)[0], flattened(inverse(misses))[0]
    in_wake = _wake_entries(unknowns)
    correction = jnp.where(in_wake, correction, _BLADE_SHARE * correction)
    marched = -jnp.where(in_wake, _WAKE_SHARE * miss, correction)
    history, accelerated = now.history.step(now.trial, -correction, _MIXING)
    step = jnp.where(now.accelerating, capped(accelerated, _LONGEST_STEP), marched)
    step *= _LARGEST_ANGLE_STEP / jnp.maximum(
        jnp.abs(jnp.where(in_wake, 0, step)).max(), _LARGEST_ANGLE_STEP
    )
    return _Iterate(
        unknowns=unknowns,
        residual=jnp.abs(miss).max(),
        steps=now.steps + 1,
        samples=samples,
        trial=now.trial + step,
        change=rms(miss),
        accelerating=now.accelerating,
        stage_ends=now.stage_ends,
        history=history,
    )
