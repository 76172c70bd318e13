"""The steady wake in axial flight, by Newton–GMRES with two kinds of continuation.

A shift in pseudo-time damps the steps far from the root. If that stalls, the search starts again
with cores that grow quickly, where the wake is smooth, and follows the root as they shrink.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from jaxwake.analysis.periodic.krylov import Vector, capped, gmres, rms
from jaxwake.analysis.periodic.orbit import (
    Limits,
    Orbit,
    OrbitEquations,
    Search,
    Trim,
    Unknowns,
    each,
    evaluation,
    flattened,
    preconditioned,
)
from jaxwake.analysis.periodic.preconditioner import Preconditioner
from jaxwake.compiling import compiled, while_loop
from jaxwake.dynamics.system import System
from jaxwake.state import Part

_KRYLOV_SIZE = 60
_DIFFERENCE = 1e-6  # the step along a unit vector that gives its product with the Jacobian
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

    smoothing: Float[Array, ""] = eqx.field(default_factory=lambda: jnp.zeros(()))

    def system(self, controls: Trim) -> System:
        system = super().system(controls)
        rotors = tuple(
            replace(own, inflow=own.inflow.smoothed(self.smoothing)) for own in system.rotors
        )
        return replace(system, rotors=rotors)

    def residual(self, unknowns: Unknowns) -> tuple[Unknowns, Orbit]:
        (states, controls), symmetry = unknowns, self.symmetry
        system = self.system(controls)
        now, induction = each(partial(evaluation, system), jnp.zeros(1), symmetry.expand(states))

        def miss(part: Part, state: Array, rate: Array, weight: Array) -> Array:
            turning = jnp.cross(jnp.array([0.0, 0.0, 1.0]), state) if part.turns else 0.0
            return weight * (turning - rate)

        misses = states.map(miss, symmetry.reduce(now.rate), self.weights(system, states))
        return (misses, self.errors(system, states, now.hubs)), Orbit(states, now.hubs, induction)

    @compiled(optimise=False)
    def preconditioner(self, orbit: Orbit, controls: Trim) -> Preconditioner:
        return Preconditioner(self, orbit, controls, shift=0.0)

    def search(self, guess: Unknowns, limits: Limits, report: Callable[[Search], None]) -> Search:
        return while_loop(
            lambda now: limits.unfinished(now) & (now.path.setbacks <= _SETBACKS),
            lambda now: _newton_step(replace(self, smoothing=now.path.smoothing), now, limits),
            _start(self, guess),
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
def _start(equations: Steady, guess: Unknowns) -> _Iterate:
    flat, none, zero = flattened(guess)[0], jnp.zeros((), int), jnp.zeros(())
    like = jax.eval_shape(lambda: _misses(equations, guess, flat)[2])
    path, orbit = (
        _Path(zero, zero + _SHRINKING, flat, zero, none),
        jax.tree.map(jnp.zeros_like, like),
    )
    return _Iterate(
        guess, zero + jnp.inf, none, replace(orbit, states=guess[0]), _Newton.at(flat), path
    )


@compiled(optimise=False)
def _misses(equations: Steady, like: Unknowns, point: Vector) -> tuple[Vector, Trim, Orbit]:
    unknowns = flattened(like)[1](point)
    misses, orbit = equations.residual(unknowns)
    return flattened(misses)[0], unknowns[1], orbit


_preconditioned = compiled(preconditioned)


@compiled(optimise=False)
def _accuracy(now: _Iterate, misses: Vector, right: Vector, tolerance: Array) -> Array:
    """To which the step is worth finding; one if it is not needed."""
    residual, distance = jnp.abs(misses).max(), rms(right)
    needed = (distance < _TOLERATED_GROWTH * now.newton.distance) & (residual >= tolerance)
    return jnp.where(needed, jnp.clip(jnp.sqrt(distance), 0.1 * tolerance / residual, 0.1), 1)


def _newton_step(equations: Steady, now: _Iterate, limits: Limits) -> _Iterate:
    trial, like = now.newton.point + now.newton.step, now.unknowns
    misses, controls, orbit = _misses(equations, like, trial)
    inverse = equations.preconditioner(orbit, controls)
    right = _preconditioned(inverse, like, -misses)
    shift = _SHIFT * rms(right)

    def product(vector: Vector) -> Vector:
        change = _misses(equations, like, trial + _DIFFERENCE * vector)[0] - misses
        return _preconditioned(inverse, like, change) / _DIFFERENCE + shift * vector

    step = gmres(product, right, _accuracy(now, misses, right, limits.tolerance), _KRYLOV_SIZE)
    return _judged(now, (controls, orbit), jnp.abs(misses).max(), rms(right), step.solution)


@compiled(optimise=False)
def _judged(
    now: _Iterate, at_trial: tuple[Trim, Orbit], residual: Array, distance: Array, step: Vector
) -> _Iterate:
    """Go on from the trial point with `step`, or retreat, or change the smoothing."""
    last, path, (controls, orbit) = now.newton, now.path, at_trial
    trial, step = last.point + last.step, capped(step, _LONGEST_STEP)
    accept = distance < _TOLERATED_GROWTH * last.distance
    record = _either(distance < 0.7 * last.least, (distance, 0), (last.least, last.waited + 1))
    retreated = _Newton(last.point, 0.3 * last.step, last.distance, *record)
    newton = _either(accept, _Newton(trial, step, distance, *record), retreated)
    stage_done = (path.smoothing > 0) & (distance < _STAGE_DONE)
    onward = _Newton.at(trial + step), path.onward(trial + step)
    going = _either(stage_done, onward, (newton, path))
    going = _either(newton.waited >= _PATIENCE, (_Newton.at(path.anchor), path.back()), going)

    better = (path.smoothing == 0) & (residual < now.residual)
    best = (orbit.states, controls), residual, orbit
    unknowns, residual, orbit = _either(better, best, (now.unknowns, now.residual, now.orbit))
    return _Iterate(unknowns, residual, now.steps + 1, orbit, *going)
