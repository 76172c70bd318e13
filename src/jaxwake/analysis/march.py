"""Marching in time, a revolution at a time."""

from collections.abc import Callable
from typing import Any

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxwake.analysis.exponential import ExponentialRK4
from jaxwake.analysis.pc2b import pc2b_states
from jaxwake.compiling import light_jit, quick_jit
from jaxwake.dynamics.loads import HubLoads
from jaxwake.dynamics.system import State, System

# Past these bounds a state means nothing: rad, and R or ΩR.
_LARGEST_FLAP = 1.5
_LARGEST_STATE = 1e4
# The fastest mode of the age stencil is 2.23/Δζ.
_STENCIL_RADIUS = 2.23
# Past this the kernel takes nearly all the time, and optimising the rest does not pay.
_MANY_MARKERS = 1200

_TERM = diffrax.ODETerm(lambda time, state, system: system.rate(time, state))
_DEFAULT_SOLVER = ExponentialRK4(lambda time, state, system: system.decay(time, state))


class Stepping(eqx.Module):
    """How to integrate. The states are kept at `steps` equal intervals of each revolution."""

    steps: int = eqx.field(static=True)
    solver: Any = None  # one of Diffrax, or "pc2b"
    controller: diffrax.AbstractStepSizeController | None = None
    adjoint: diffrax.AbstractAdjoint | None = None

    def states(self, system: System, times: Float[Array, " time"], state: State) -> State:
        """Those at the later `times`, from the `state` at the first."""
        if isinstance(self.solver, str):
            return pc2b_states(system, times, state)

        @jax.checkpoint
        def step(state: State, interval: tuple[Array, Array]) -> tuple[State, State]:
            state = self.advance(system, *interval, state)
            return state, state

        return jax.lax.scan(step, state, (times[:-1], times[1:]))[1]

    def advance(self, system: System, start: Array, end: Array, state: State) -> State:
        if self.solver is None:
            # Stepped directly, it can be differentiated in both modes.
            return _DEFAULT_SOLVER.step(_TERM, start, end, state, system, None, False)[0]
        solution = diffrax.diffeqsolve(
            self._terms(self.solver),
            self.solver,
            start,
            end,
            (end - start) / jnp.ceil((end - start) / self._small_step(system, start, state)),
            state,
            system,
            stepsize_controller=self.controller or _default_controller(self.solver),
            adjoint=self.adjoint or diffrax.RecursiveCheckpointAdjoint(checkpoints=16),
            throw=False,
        )
        reached = solution.result == diffrax.RESULTS.successful
        return jax.tree.map(lambda ys: jnp.where(reached, ys[-1], jnp.nan), solution.ys)

    @staticmethod
    def _terms(solver: diffrax.AbstractSolver) -> diffrax.AbstractTerm:
        if not isinstance(getattr(solver, "tableau", None), diffrax.MultiButcherTableau):
            return _TERM

        # An implicit–explicit solver takes the sections' decay as its implicit part.
        def stiff(time: Any, state: State, system: System) -> State:
            return jax.tree.map(lambda k, y: -k * y, system.decay(time, state), state)

        def rest(time: Any, state: State, system: System) -> State:
            return jax.tree.map(jnp.subtract, system.rate(time, state), stiff(time, state, system))

        return diffrax.MultiTerm(diffrax.ODETerm(rest), diffrax.ODETerm(stiff))

    def _small_step(self, system: System, time: Array, state: State) -> Array:
        """A step within the stability region of even a first-order explicit method."""
        rates = [jnp.max(k, initial=0) for k in jax.tree.leaves(system.decay(time, state))]
        rates += [8 * _STENCIL_RADIUS * r.mount.speed / r.wake.grid.step for r in system.rotors]
        return jax.lax.stop_gradient(1 / jnp.max(jnp.array(rates)))


@light_jit
def stage_states(system: System, times: Float[Any, " step"], interval: Any, starts: State) -> State:
    """Where the default step from each of `starts` takes its slopes, four to a step."""

    def visited(start: tuple[Array, State]) -> State:
        return _DEFAULT_SOLVER.stages(_TERM, start[0], start[0] + interval, start[1], system)[1]

    found = jax.lax.map(visited, (times, starts))
    return jax.tree.map(lambda x: x.reshape(4 * len(times), *x.shape[2:]), found)


def _default_controller(solver: diffrax.AbstractSolver) -> diffrax.AbstractStepSizeController:
    if isinstance(solver, diffrax.AbstractAdaptiveSolver):
        return diffrax.PIDController(rtol=1e-5, atol=1e-7)
    return diffrax.ConstantStepSize()


class Revolution(eqx.Module):
    """Samples at the start of a revolution and after each of its steps."""

    times: Float[Array, " time"]
    states: State
    hubs: tuple[HubLoads, ...]
    sound: Bool[Array, " time"]  # false from the first sample that has diverged
    rms_change: Float[Array, ""]  # of all wake coordinates over the revolution, in R


def _is_sound(state: State, hubs: tuple[HubLoads, ...]) -> Bool[Array, ""]:
    bounded = [jnp.all(jnp.abs(leaf) < _LARGEST_STATE) for leaf in jax.tree.leaves(state)]
    bounded += [
        jnp.all(jnp.abs(hub.flap) < _LARGEST_FLAP) & jnp.isfinite(hub.power) for hub in hubs
    ]
    return jnp.all(jnp.array(bounded))


def _revolution(
    system: System, stepping: Stepping, start: Float[Array, ""], state: State
) -> Revolution:
    times = start + 2 * jnp.pi / stepping.steps * jnp.arange(stepping.steps + 1)

    @jax.checkpoint
    def observe(sample: tuple[Array, State]) -> tuple[tuple[HubLoads, ...], Array]:
        hubs = system.evaluate(*sample).hubs
        return hubs, _is_sound(sample[1], hubs)

    later = stepping.states(system, times, state)
    last = last_sample(later)
    states = jax.tree.map(lambda first, rest: jnp.concatenate([first[None], rest]), state, later)
    hubs, sound = jax.lax.map(observe, (times, states))
    moves = [(b.wake.position - a.wake.position).ravel() for a, b in zip(state, last, strict=True)]
    change = jnp.sqrt(jnp.mean(jnp.concatenate(moves) ** 2) + jnp.finfo(times.dtype).tiny)
    return Revolution(times, states, hubs, jnp.cumsum(~sound) == 0, change)


def march_revolution(
    system: System, stepping: Stepping, start: Float[Array, ""], state: State
) -> Revolution:
    markers = sum(own.wake.position.size // 3 for own in state)
    compiled = light_jit if markers > _MANY_MARKERS else quick_jit
    return compiled(_revolution)(system, stepping, start, state)


def last_sample(tree: Any) -> Any:
    return jax.tree.map(lambda samples: samples[-1], tree)


@light_jit
def march_traced(
    system: System, stepping: Stepping, start: Array, state: State, revolutions: int
) -> Revolution:
    """All revolutions in one compiled loop, stacked along a new first axis."""

    def one(carry: tuple[Array, State], _: None) -> tuple[tuple[Array, State], Revolution]:
        done = _revolution(system, stepping, *carry)
        return last_sample((done.times, done.states)), done

    return jax.lax.scan(one, (start, state), length=revolutions)[1]


def march(
    system: System,
    stepping: Stepping,
    start: Array,
    state: State,
    revolutions: int,
    take: Callable[[Revolution], None],
) -> None:
    """Hand each revolution to `take`, as NumPy arrays. Stops after one that diverges."""
    for _ in range(revolutions):
        done = jax.device_get(march_revolution(system, stepping, start, state))
        take(done)
        if not done.sound[-1]:
            return
        start, state = jax.device_put(last_sample((done.times, done.states)))
