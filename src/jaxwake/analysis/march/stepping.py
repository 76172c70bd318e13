"""From one sample of a march to the next, through `diffeqsolve`."""

from typing import Any

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxwake.analysis.march.pc2b import pc2b_states
from jaxwake.analysis.march.solver import ExponentialRK
from jaxwake.dynamics.system import System
from jaxwake.inflow.free import FreeWake
from jaxwake.state import State

# The fastest mode of the age stencil is 2.23/Δζ.
_STENCIL_RADIUS = 2.23


class _Since(eqx.Module):
    """A system whose time counts from `start`.

    Diffrax checks a traced interval by a call to the host, and JAX caches no program with one.
    """

    system: System
    start: Float[Array, ""]

    def __call__(self, time: Any, state: State, args: None) -> State:
        return self.system(self.start + time, state)

    def decay(self, time: Any, state: State, args: None) -> State:
        return self.system.decay(self.start + time, state)

    def stiff_part(self, time: Any, state: State, args: None) -> State:
        return state.map(lambda _, x, k: -k * x, self.decay(time, state, args))

    def other_part(self, time: Any, state: State, args: None) -> State:
        stiff = self.stiff_part(time, state, args)
        return self(time, state, args).map(lambda _, whole, part: whole - part, stiff)

    def small_step(self, state: State) -> Array:
        """A step within the stability region of even a first-order explicit method."""
        rates = [jnp.max(k) for k in jax.tree.leaves(self.decay(0, state, None))]
        rates += [
            8 * _STENCIL_RADIUS * rotor.mount.speed / rotor.inflow.grid.step
            for rotor in self.system.rotors
            if isinstance(rotor.inflow, FreeWake)
        ]
        return jax.lax.stop_gradient(1 / jnp.max(jnp.array(rates)))


class Stepping(eqx.Module):
    """How to integrate. The states are kept at `steps` equal intervals of each revolution.

    Each interval is a solve of its own, so that reverse mode can store those states and no others.
    """

    steps: int = eqx.field(static=True)
    solver: Any = ExponentialRK()  # of Diffrax, or "pc2b"
    controller: Any = None
    adjoint: Any = None

    def _advance(self, rate: _Since, state: State) -> State:
        """The state an interval later, or NaN if the solver does not get there."""
        interval, solver = 2 * np.pi / self.steps, self.solver
        terms: Any = diffrax.ODETerm(rate)
        if isinstance(getattr(solver, "tableau", None), diffrax.MultiButcherTableau):
            # An implicit–explicit solver takes the sections' decay as its implicit part.
            terms = diffrax.MultiTerm(
                diffrax.ODETerm(rate.other_part), diffrax.ODETerm(rate.stiff_part)
            )
        options: dict[str, Any] = {"dt0": interval, "max_steps": 1}
        adjoint: Any = diffrax.DirectAdjoint()  # in both modes, and with one step at no cost
        if isinstance(solver, ExponentialRK):
            solver = ExponentialRK()  # a decay given with it may be that of another system
        else:
            options = {"dt0": interval / jnp.ceil(interval / rate.small_step(state))}
            adjoint = diffrax.RecursiveCheckpointAdjoint(checkpoints=16)
        if self.controller is not None:
            options["stepsize_controller"] = self.controller
        elif isinstance(solver, diffrax.AbstractAdaptiveSolver):
            options["stepsize_controller"] = diffrax.PIDController(rtol=1e-5, atol=1e-7)
        solution = diffrax.diffeqsolve(
            terms,
            solver,
            0.0,
            interval,
            y0=state,
            adjoint=self.adjoint or adjoint,
            throw=False,
            **options,
        )
        reached = solution.result == diffrax.RESULTS.successful
        return state.map(lambda _, __, ys: jnp.where(reached, ys[-1], jnp.nan), solution.ys)

    def states(self, system: System, times: Float[Array, " time"], state: State) -> State:
        """Those at the later `times`, from the `state` at the first."""
        if isinstance(self.solver, str):
            return pc2b_states(system, times, state)

        def step(state: State, start: Array) -> tuple[State, State]:
            state = self._advance(_Since(system, start), state)
            return state, state

        return jax.lax.scan(jax.checkpoint(step), state, times[:-1])[1]
