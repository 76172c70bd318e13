"""The steady wake in axial flight, by Newton–GMRES with two kinds of continuation.

A shift in pseudo-time damps the steps far from the root. If that stalls, the search starts again
with cores that grow quickly, where the wake is smooth, and follows the root as they shrink.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxwake.analysis.periodic.krylov import Vector, capped, gmres, rms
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
from jaxwake.dynamics.system import System
from jaxwake.state import Part, State

_KRYLOV_SIZE = 60
# The shift is this times the distance to the root. Far away a step is then a damped relaxation
# of the wake onto its streamlines, and near the root it is Newton's.
_SHIFT = 10.0
_LONGEST_STEP = 0.1  # RMS, in R
_TOLERATED_GROWTH = 3.0
_PATIENCE, _SETBACKS = 10, 4  # steps without progress make a setback; so many end the search
_FIRST_SMOOTHING, _LAST_SMOOTHING = 4e-3, 5e-5  # added growth of the cores, in R² per radian
_SHRINKING = 0.3  # of the smoothing in a stage, until a setback
_STAGE_DONE = 2e-3  # RMS distance to the root


class Steady(OrbitEquations):
    """The first blade's state only turns with the rotor."""

    smoothing: Float[Array, ""] | None = None

    def system(self, controls: Trim) -> System:
        system = super().system(controls)
        if self.smoothing is None:
            return system
        rotors = tuple(
            replace(own, inflow=own.inflow.smoothed(self.smoothing)) for own in system.rotors
        )
        return replace(system, rotors=rotors)

    def residual(self, unknowns: Unknowns) -> tuple[Unknowns, State]:
        states, controls = unknowns
        sampled = self.sample(states, controls)

        def miss(part: Part, state: Array, rate: Array, weight: Array) -> Array:
            turning = jnp.cross(jnp.array([0.0, 0.0, 1.0]), state) if part.turns else 0.0
            return weight * (turning - rate)

        return (states.map(miss, sampled.rates, sampled.weights), sampled.errors), states

    def preconditioner(self, samples: State, controls: Trim) -> Preconditioner:
        return Preconditioner(self, samples, controls, shift=0.0)

    def search(
        self, samples: State, controls: Trim, limits: Limits, report: Callable[[Search], None]
    ) -> Search:
        return while_loop(
            lambda now: limits.unfinished(now) & (now.path.setbacks <= _SETBACKS),
            lambda now: _newton_step(self, now, limits.tolerance),
            _start((samples, controls)),
            (self, limits),
            report,
        )


class _Newton(eqx.Module):
    """The iteration at one smoothing."""

    point: Vector
    step: Vector
    distance: Float[Array, ""]  # RMS of the preconditioned residual at `point`
    least: Float[Array, ""]  # that when it last fell markedly
    waited: Int[Array, ""]  # steps since then

    @classmethod
    def at(cls, point: Vector) -> "_Newton":
        unknown = jnp.array(jnp.inf, float)
        return cls(point, jnp.zeros_like(point), unknown, unknown, jnp.zeros((), int))


class _Path(eqx.Module):
    """The continuation in smoothing."""

    smoothing: Float[Array, ""]
    shrinking: Float[Array, ""]
    anchor: Vector  # the last stage's root, or else the first guess
    anchor_smoothing: Float[Array, ""]  # zero for the first guess
    setbacks: Int[Array, ""]

    def onward(self, root: Vector) -> "_Path":
        smoothing = jnp.where(self.smoothing > _LAST_SMOOTHING, self.shrinking * self.smoothing, 0)
        return _Path(smoothing, self.shrinking, root, self.smoothing, self.setbacks)

    def back(self) -> "_Path":
        """A shorter stage from the anchor; if there is no root yet, more smoothing."""
        rooted = self.anchor_smoothing > 0
        shrinking = jnp.where(rooted, jnp.sqrt(self.shrinking), self.shrinking)
        smoothing = jnp.where(
            rooted, shrinking * self.anchor_smoothing, _FIRST_SMOOTHING + 3 * self.smoothing
        )
        return _Path(smoothing, shrinking, self.anchor, self.anchor_smoothing, self.setbacks + 1)


class _Iterate(Search):
    """Its `unknowns` are the best point met without smoothing."""

    newton: _Newton
    path: _Path


def _either(condition: Array, this: Any, that: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), this, that)


@compiled(optimise=False)
def _start(guess: Unknowns) -> _Iterate:
    flat, none, zero = flattened(guess)[0], jnp.zeros((), int), jnp.zeros(())
    path = _Path(zero, zero + _SHRINKING, flat, zero, none)
    return _Iterate(guess, zero + jnp.inf, none, guess[0], _Newton.at(flat), path)


@compiled(optimise=False)
def _newton_step(equations: Steady, now: _Iterate, tolerance: Array) -> _Iterate:
    last, path, unravel = now.newton, now.path, flattened(now.unknowns)[1]
    trial, equations = last.point + last.step, replace(equations, smoothing=path.smoothing)
    misses, jacobian = jax.linearize(
        lambda flat: flattened(equations.residual(unravel(flat))[0])[0], trial
    )
    unknowns = unravel(trial)
    precondition = equations.flat_preconditioner(unknowns[0], unknowns)
    right = -precondition(misses)
    residual, distance = jnp.abs(misses).max(), rms(right)
    accept = distance < _TOLERATED_GROWTH * last.distance
    accuracy = jnp.clip(jnp.sqrt(distance), 0.1 * tolerance / residual, 0.1)
    step = gmres(
        lambda v: precondition(jacobian(v)) + _SHIFT * distance * v,
        right,
        jnp.where(accept & (residual >= tolerance), accuracy, 1),
        _KRYLOV_SIZE,
    ).solution
    step = capped(step, _LONGEST_STEP)

    record = _either(distance < 0.7 * last.least, (distance, 0), (last.least, last.waited + 1))
    retreated = _Newton(last.point, 0.3 * last.step, last.distance, *record)
    newton = _either(accept, _Newton(trial, step, distance, *record), retreated)
    stage_done = (path.smoothing > 0) & (distance < _STAGE_DONE)
    onward = _Newton.at(trial + step), path.onward(trial + step)
    going = _either(stage_done, onward, (newton, path))
    going = _either(newton.waited >= _PATIENCE, (_Newton.at(path.anchor), path.back()), going)

    better = (path.smoothing == 0) & (residual < now.residual)
    unknowns, residual = _either(better, (unknowns, residual), (now.unknowns, now.residual))
    return _Iterate(unknowns, residual, now.steps + 1, unknowns[0], *going)
