"""The periodic wake as a fixed point of marching through one blade passage.

The search first marches, adjusting the controls as it goes, until the starting wake has blown
away. Then Anderson's quasi-Newton method takes over, which converges on unstable orbits too. It
builds the same Krylov space as Newton–GMRES, from values instead of derivatives. Near hover,
marching would only tangle the wake, so that method starts at once.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxwake.analysis.march.exponential import exponential_step, worth_optimising
from jaxwake.analysis.periodic.anderson import Anderson
from jaxwake.analysis.periodic.krylov import Vector, capped, rms
from jaxwake.analysis.periodic.orbit import (
    Limits,
    Orbit,
    OrbitEquations,
    Search,
    Trim,
    Unknowns,
    evaluation,
    flattened,
    preconditioned,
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

    def residual(self, unknowns: Unknowns) -> tuple[Unknowns, Orbit]:
        (start, controls), symmetry = unknowns, self.symmetry
        system, interval = self.system(controls), 2 * jnp.pi / symmetry.azimuths

        def step(state: State, time: Array) -> tuple[State, Orbit]:
            given = partial(evaluation, system), system.decay(time, state), time, time + interval
            later, (_, stages) = exponential_step(*given, state, rate_of=lambda at: at[0].rate)
            first, induction = jax.tree.map(lambda x: x[0], stages)
            return later, Orbit(state, first.hubs, induction)

        def miss(part: Part, start: Array, end: Array) -> Array:
            return start - (jnp.roll(end, len(end) // symmetry.order, 0) if part.per_blade else end)

        end, orbit = jax.lax.scan(
            step, jax.tree.map(lambda x: x[0], start), jnp.asarray(symmetry.times)
        )
        return (start.map(miss, end), self.errors(system, orbit.states, orbit.hubs)), orbit

    @compiled(optimise=False)
    def preconditioner(self, orbit: Orbit, controls: Trim) -> _PassageInverse:
        return _PassageInverse(Preconditioner(self, orbit, controls, _FADING))

    def search(self, guess: Unknowns, limits: Limits, report: Callable[[Search], None]) -> Search:
        passage = compiled(Shooting.residual, optimise=worth_optimising(guess[0]))

        def advance(inverse: _PassageInverse, now: _Iterate) -> _Iterate:
            now = _stepped(now, inverse)
            return _evaluated(now, *passage(self, now.unknowns))

        def stage(now: _Iterate) -> _Iterate:
            """Passages that share one preconditioner."""
            return while_loop(
                lambda now: limits.unfinished(now) & (now.steps < now.stage_ends),
                partial(advance, self.preconditioner(now.orbit, now.unknowns[1])),
                _begin_stage(self, now),
                (self, limits),
                report,
            )

        first = _start(guess, *passage(self, guess))
        return while_loop(limits.unfinished, stage, first, (self, limits))


class _Iterate(Search):
    misses: Vector
    accelerating: Bool[Array, ""]
    stage_ends: Int[Array, ""]
    history: Anderson


@compiled(optimise=False)
def _start(guess: Unknowns, misses: Unknowns, orbit: Orbit) -> _Iterate:
    miss, one = flattened(misses)[0], jnp.ones((), int)
    history = Anderson.empty(len(miss), _MEMORY)
    return _Iterate(guess, jnp.abs(miss).max(), one, orbit, miss, jnp.array(False), one, history)


@compiled(optimise=False)
def _measured(misses: Unknowns) -> tuple[Vector, Float[Array, ""]]:
    miss = flattened(misses)[0]
    return miss, jnp.abs(miss).max()


def _evaluated(now: _Iterate, misses: Unknowns, orbit: Orbit) -> _Iterate:
    miss, residual = _measured(misses)
    return replace(now, residual=residual, steps=now.steps + 1, orbit=orbit, misses=miss)


@compiled(optimise=False)
def _begin_stage(equations: Shooting, now: _Iterate) -> _Iterate:
    system, carrier = equations.family.system(now.unknowns[1]), now.unknowns[0].carrier
    stream = system.onset(jnp.zeros(()), jax.tree.map(lambda x: x[0], carrier)).stream
    flush = math.ceil(_FLUSHES * equations.symmetry.order * system.rotors[0].inflow.turns)
    accelerating = now.accelerating | (now.steps > flush) | (rms(now.misses) < _NEAR)
    accelerating |= jnp.hypot(*stream[:2]) < _NEAR_HOVER
    marching_ends = jnp.minimum(now.steps + flush // 2 + 1, flush + 1)
    ends = jnp.where(accelerating, now.steps + _RESTART, marching_ends)
    return replace(now, accelerating=accelerating, stage_ends=ends, history=now.history.cleared())


def _wake_entries(unknowns: Unknowns) -> Bool[Array, " n"]:
    marks = unknowns[0].map(lambda part, x: jnp.full_like(x, part.convected))
    return flattened((marks, jnp.zeros_like(unknowns[1])))[0] > 0


@compiled
def _stepped(now: _Iterate, inverse: _PassageInverse) -> _Iterate:
    """With the next point as its `unknowns`."""
    (point, unravel), in_wake = flattened(now.unknowns), _wake_entries(now.unknowns)
    correction = preconditioned(inverse, now.unknowns, now.misses)
    correction = jnp.where(in_wake, correction, _BLADE_SHARE * correction)
    marched = -jnp.where(in_wake, _WAKE_SHARE * now.misses, correction)
    history, accelerated = now.history.step(point, -correction, _MIXING)
    step = jnp.where(now.accelerating, capped(accelerated, _LONGEST_STEP), marched)
    step *= _LARGEST_ANGLE_STEP / jnp.maximum(
        jnp.abs(jnp.where(in_wake, 0, step)).max(), _LARGEST_ANGLE_STEP
    )
    return replace(now, unknowns=unravel(point + step), history=history)
