"""One interval of a march by any solver of Diffrax."""

from typing import Any

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array

from jaxwake.dynamics.system import State, System

# The fastest mode of the age stencil is 2.23/Δζ.
_STENCIL_RADIUS = 2.23


def _rate(time: Any, state: State, system: System) -> State:
    return system.rate(time, state)


def _stiff_part(time: Any, state: State, system: System) -> State:
    return jax.tree.map(lambda k, y: -k * y, system.decay(time, state), state)


def _other_part(time: Any, state: State, system: System) -> State:
    return jax.tree.map(jnp.subtract, system.rate(time, state), _stiff_part(time, state, system))


def _small_step(system: System, time: Array, state: State) -> Array:
    """A step within the stability region of even a first-order explicit method."""
    rates = [jnp.max(k, initial=0) for k in jax.tree.leaves(system.decay(time, state))]
    rates += [8 * _STENCIL_RADIUS * r.mount.speed / r.wake.grid.step for r in system.rotors]
    return jax.lax.stop_gradient(1 / jnp.max(jnp.array(rates)))


class DiffraxStep(eqx.Module):
    solver: diffrax.AbstractSolver
    controller: diffrax.AbstractStepSizeController | None
    adjoint: diffrax.AbstractAdjoint | None

    def _terms(self) -> diffrax.AbstractTerm:
        if isinstance(getattr(self.solver, "tableau", None), diffrax.MultiButcherTableau):
            # An implicit–explicit solver takes the sections' decay as its implicit part.
            return diffrax.MultiTerm(diffrax.ODETerm(_other_part), diffrax.ODETerm(_stiff_part))
        return diffrax.ODETerm(_rate)

    def _default_controller(self) -> diffrax.AbstractStepSizeController:
        if isinstance(self.solver, diffrax.AbstractAdaptiveSolver):
            return diffrax.PIDController(rtol=1e-5, atol=1e-7)
        return diffrax.ConstantStepSize()

    def __call__(self, system: System, start: Array, end: Array, state: State) -> State:
        """The state at `end`, or NaN if the solver does not get there."""
        solution = diffrax.diffeqsolve(
            self._terms(),
            self.solver,
            start,
            end,
            (end - start) / jnp.ceil((end - start) / _small_step(system, start, state)),
            state,
            system,
            stepsize_controller=self.controller or self._default_controller(),
            adjoint=self.adjoint or diffrax.RecursiveCheckpointAdjoint(checkpoints=16),
            throw=False,
        )
        reached = solution.result == diffrax.RESULTS.successful
        return jax.tree.map(lambda ys: jnp.where(reached, ys[-1], jnp.nan), solution.ys)
