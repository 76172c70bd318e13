"""Newton's method on the coupled system."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax.ad_checkpoint import checkpoint_name
from jaxtyping import Array, Bool, Float, Int

from jaxwake.airfoil.solver import coupling, layer
from jaxwake.airfoil.solver.coupling import Problem, State
from jaxwake.airfoil.solver.layer import MOMENTUM, SHAPE, SHEAR, SPEED
from jaxwake.airfoil.solver.loops import KEPT
from jaxwake.airfoil.solver.march import march
from jaxwake.airfoil.solver.sensitivity import differentiable
from jaxwake.compiling import compiled
from jaxwake.tracing import is_traced

TOLERANCE = 1e-8  # on the largest residual
_POLISHED = 1e-11  # above this a root gets one more step, so that loads are smooth to rounding
_BUDGET = 400  # iterations in all
_PATIENCE = 16  # iterations of one attempt
_MARCH_ABOVE = 0.15  # the step, as a share of the largest allowed, that calls for a march
_FIRST_PSEUDO_RATE = 2.0  # 1/Δτ, in chords travelled
_LEAST_PSEUDO_RATE = 0.02


class Root(NamedTuple):
    state: State  # if not converged, a sound state from which to go on
    residual: Float[Array, ""]
    iterations: Int[Array, ""]

    @property
    def converged(self) -> Bool[Array, ""]:
        return self.residual < TOLERANCE


class _Search(NamedTuple):
    state: State
    anchor: State  # where this attempt began
    pseudo_rate: Array  # zero in an attempt on the problem itself
    step: Array  # size of the last step, as a share of the largest allowed
    tries: Array  # iterations of this attempt
    iterations: Array
    residual: Array  # of the problem itself, when it was last evaluated
    done: Array


def solve(problem: Problem, guess: State, fresh: Bool[Array, ""]) -> Root:
    """The root nearest `guess`, or with `fresh` the one found from the inviscid flow.

    Where there is none nearby, as past a fold of the polar, the layer's own unsteady equations
    carry it to the next, in backward steps of a pseudo-time that lengthen as they succeed.
    """
    root = _search(*jax.lax.stop_gradient((problem, guess)), fresh)
    if not is_traced(problem):
        return root
    root = jax.tree.map(lambda value: checkpoint_name(value, KEPT), root)
    return root._replace(state=differentiable(problem, root.state))


@compiled
def _search(problem: Problem, guess: State, fresh: Array) -> Root:
    def unfinished(search: _Search) -> Array:
        return ~search.done & (search.iterations < _BUDGET)

    guess = jnp.where(fresh, _hiemenz(problem), guess)
    zero, count = jnp.zeros(()), jnp.zeros((), int)
    start = _Search(
        guess, guess, zero, jnp.where(fresh, 1.0, zero), count, count, zero + jnp.inf, count > 0
    )
    end = jax.lax.while_loop(unfinished, lambda search: _iterate(problem, search, fresh), start)
    state = jnp.where(end.residual < TOLERANCE, end.state, end.anchor)
    return Root(state, end.residual, end.iterations)


def _iterate(problem: Problem, search: _Search, fresh: Array) -> _Search:
    rate, opening = search.pseudo_rate, fresh & (search.iterations == 0)
    problem = problem._replace(
        rate=problem.rate + rate, history=problem.history + rate * layer.evolving(search.anchor)
    )
    state = jax.lax.cond(
        search.step > _MARCH_ABOVE,
        lambda: march(problem, search.state, opening),
        lambda: search.state,
    )
    residual, jacobian = coupling.linearize(problem, state)
    error = jnp.max(jnp.where(jnp.isnan(residual), jnp.inf, jnp.abs(residual)))

    enough = jnp.where(search.residual < TOLERANCE, TOLERANCE, _POLISHED)
    done = (rate == 0) & (error < enough)

    def newton_step() -> State:
        return -coupling.solve_linear(coupling.factorize(problem, state, jacobian), residual)

    change = jax.lax.cond(done, lambda: jnp.zeros_like(state), newton_step)
    step = _step_size(state, change)
    change /= jnp.maximum(step, 1.0)
    anchor = jnp.where(opening, state, search.anchor)
    state += change.at[:, SHEAR].set(jnp.clip(change[:, SHEAR], -1.0, 1.0))

    # A step in pseudo-time need not be exact. A lost attempt starts over with a shorter one.
    arrived = (rate > 0) & (step < 0.05)
    tired = search.tries >= jnp.where(rate > 0, _PATIENCE // 2, _PATIENCE)
    lost = ~arrived & ~(error < TOLERANCE) & (~jnp.isfinite(step) | tired)
    slower = jnp.where(search.tries < 4, rate / 2, rate / 1.2)
    slower = jnp.where(slower < _LEAST_PSEUDO_RATE, 0.0, slower)
    faster = jnp.where(rate > 0, 3 * rate, _FIRST_PSEUDO_RATE)
    return _Search(
        state=jnp.where(lost, anchor, state),
        anchor=jnp.where(arrived, state, anchor),
        pseudo_rate=jnp.where(arrived, slower, jnp.where(lost, faster, rate)),
        step=jnp.where(lost, 0.0, step),
        tries=jnp.where(arrived | lost, 0, search.tries + 1),
        iterations=search.iterations + 1,
        residual=jnp.where(rate > 0, search.residual, error),
        done=done,
    )


def _step_size(state: State, change: State) -> Array:
    """The change as a share of the largest that one iteration may make."""
    speed = change[:, SPEED] / jnp.maximum(jnp.abs(state[:, SPEED]), 1.0)
    shares = jnp.stack([change[:, MOMENTUM] / 0.5, change[:, SHAPE] / 0.7, speed / 0.25])
    return jnp.max(jnp.where(jnp.isnan(shares), jnp.inf, jnp.abs(shares)))


def _hiemenz(problem: Problem) -> State:
    """The inviscid speeds, with the layer of the stagnation point everywhere."""
    state = jnp.zeros_like(problem.history).at[:, SPEED].set(problem.inviscid)
    i = coupling.last_upper(state)
    strain = (state[i + 1, SPEED] - state[i, SPEED]) / (problem.arc[i + 1] - problem.arc[i])
    momentum = 0.29 / jnp.sqrt(strain * problem.fluid.reynolds)
    return state.at[:, :SPEED].set(jnp.array([jnp.log(momentum), 0.2, 0.0, -5.0]))
