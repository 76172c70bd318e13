"""Marching in time, a revolution at a time."""

from collections.abc import Callable
from typing import Any, Literal

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxwake.analysis.exponential import exponential_step
from jaxwake.analysis.pc2b import pc2b_states
from jaxwake.compiling import compiled
from jaxwake.dynamics.loads import HubLoads
from jaxwake.dynamics.system import State, System

# Past these bounds a state means nothing: rad, and R or ΩR.
_LARGEST_FLAP = 1.5
_LARGEST_STATE = 1e4
# Past this the kernel takes nearly all the time, and optimising the rest does not pay.
_MANY_MARKERS = 1200

Step = Callable[[System, Array, Array, State], State]  # from one time to the next


def default_step(system: System, start: Array, end: Array, state: State) -> State:
    return exponential_step(system.rate, system.decay(start, state), start, end, state)[0]


class Stepping(eqx.Module):
    """How to integrate. The states are kept at `steps` equal intervals of each revolution."""

    steps: int = eqx.field(static=True)
    method: Step | Literal["pc2b"]

    def states(self, system: System, times: Float[Array, " time"], state: State) -> State:
        """Those at the later `times`, from the `state` at the first."""
        advance = self.method
        if isinstance(advance, str):
            return pc2b_states(system, times, state)

        @jax.checkpoint
        def step(state: State, interval: tuple[Array, Array]) -> tuple[State, State]:
            state = advance(system, *interval, state)
            return state, state

        return jax.lax.scan(step, state, (times[:-1], times[1:]))[1]


@compiled(optimise=False)
def stage_states(system: System, times: Float[Any, " step"], interval: Any, starts: State) -> State:
    """Where the default step from each of `starts` takes its slopes, four to a step."""

    def visited(start: tuple[Array, State]) -> State:
        time, state = start
        return exponential_step(system.rate, system.decay(*start), time, time + interval, state)[1]

    found = jax.lax.map(visited, (times, starts))
    return jax.tree.map(lambda x: x.reshape(4 * len(times), *x.shape[2:]), found)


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


def marching_jit(state: State) -> Callable[[Any], Any]:
    """The way to compile a program that takes many steps of this state."""
    markers = sum(own.wake.position.size // 3 for own in state)
    return compiled(optimise=markers <= _MANY_MARKERS)


def march_revolution(
    system: System, stepping: Stepping, start: Float[Array, ""], state: State
) -> Revolution:
    return marching_jit(state)(_revolution)(system, stepping, start, state)


def last_sample(tree: Any) -> Any:
    return jax.tree.map(lambda samples: samples[-1], tree)


@compiled(optimise=False)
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
