"""The steady wake in axial flight, by Newton–GMRES with pseudo-transient continuation."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float

from jaxwake.analysis.krylov import Vector, gmres
from jaxwake.analysis.orbit import Limits, OrbitEquations, Search, Trim, Unknowns
from jaxwake.analysis.preconditioner import Preconditioner
from jaxwake.compiling import light_jit, while_loop
from jaxwake.dynamics.coupled import RotorState
from jaxwake.dynamics.system import State

_KRYLOV_SIZE = 60
# The shift is this times the distance to the root. Far away a step is then a damped relaxation
# of the wake onto its streamlines, and near the root it is Newton's.
_SHIFT = 10.0
_LONGEST_STEP = 0.1  # RMS, in R
_TOLERATED_GROWTH = 3.0


class Steady(OrbitEquations):
    """The first blade's state only turns with the rotor."""

    def residual(self, unknowns: Unknowns) -> tuple[Unknowns, State]:
        states, controls = unknowns
        sampled = self.sample(states, controls)

        def miss(rate: RotorState, state: RotorState, weight: RotorState) -> RotorState:
            misses = jax.tree.map(lambda w, r: -w * r, weight, rate)
            turning = jnp.cross(jnp.array([0.0, 0.0, 1.0]), state.wake.position)
            return eqx.tree_at(lambda s: s.wake.position, misses, replace_fn=lambda m: m + turning)

        return (tuple(map(miss, sampled.rates, states, sampled.weights)), sampled.errors), states

    def preconditioner(self, samples: State, controls: Trim) -> Preconditioner:
        return Preconditioner(self, samples, controls, shift=0.0)

    def search(
        self, samples: State, controls: Trim, limits: Limits, report: Callable[[Search], None]
    ) -> Search:
        return while_loop(
            limits.unfinished,
            lambda now: _newton_step(self, now, limits.tolerance),
            _start((samples, controls)),
            (self, limits),
            report,
        )


class _Iterate(Search):
    step: Unknowns  # from `unknowns` to the next point
    distance: Float[Array, ""]  # RMS of the preconditioned residual


@light_jit
def _start(guess: Unknowns) -> _Iterate:
    unknown = jnp.array(jnp.inf, float)
    return _Iterate(
        guess, unknown, jnp.zeros((), int), guess[0], jax.tree.map(jnp.zeros_like, guess), unknown
    )


@light_jit
def _newton_step(equations: Steady, last: _Iterate, tolerance: Array) -> _Iterate:
    trial = jax.tree.map(jnp.add, last.unknowns, last.step)
    flat, unravel = ravel_pytree(trial)
    misses, jacobian = jax.linearize(
        lambda flat: ravel_pytree(equations.residual(unravel(flat))[0])[0], flat
    )
    inverse = equations.preconditioner(*trial)

    def precondition(vector: Vector) -> Vector:
        return ravel_pytree(inverse(unravel(vector)))[0]

    right = -precondition(misses)
    residual, distance = jnp.abs(misses).max(), jnp.sqrt(jnp.mean(right**2))
    accept = distance < _TOLERATED_GROWTH * last.distance

    accuracy = jnp.clip(jnp.sqrt(distance), 0.1 * tolerance / residual, 0.1)
    step = gmres(
        lambda v: precondition(jacobian(v)) + _SHIFT * distance * v,
        right,
        jnp.where(accept & (residual >= tolerance), accuracy, 1),
        _KRYLOV_SIZE,
    ).solution
    step *= _LONGEST_STEP / jnp.maximum(jnp.sqrt(jnp.mean(step**2)), _LONGEST_STEP)

    count = last.steps + 1
    advanced = _Iterate(trial, residual, count, trial[0], unravel(step), distance)
    shorter = jax.tree.map(lambda x: 0.3 * x, last.step)
    retreated = _Iterate(last.unknowns, last.residual, count, last.samples, shorter, last.distance)
    return jax.tree.map(lambda a, b: jnp.where(accept, a, b), advanced, retreated)
