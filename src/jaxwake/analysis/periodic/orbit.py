"""What the equations of a steady and of a periodic state share, trim included."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float, Int

from jaxwake.analysis.periodic.symmetry import Periodic
from jaxwake.dynamics.induction import Induction
from jaxwake.dynamics.loads import HubLoads
from jaxwake.dynamics.system import System
from jaxwake.state import State

Trim = Float[Array, " control"]
# States with a first axis for samples in time, and the controls. Residuals have this form too.
Unknowns = tuple[State, Trim]


class Family(eqx.Module):
    """Systems that differ in the controls that trim may move, and the targets to meet."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of controls, and of targets."""

    @abstractmethod
    def system(self, controls: Trim) -> System:
        """`controls` are zero at the first guess, and scaled like angles in radians."""

    @abstractmethod
    def errors(self, system: System, means: tuple[HubLoads, ...]) -> Trim:
        """Each target's miss, as a coefficient or in radians."""


class Sampled(eqx.Module):
    """The system at the symmetry's `times`, which are the first axis of every array."""

    rates: State
    weights: State  # bring each state's equation to a common size
    induction: Induction
    hubs: tuple[HubLoads, ...]
    errors: Trim


class Search(eqx.Module):
    """How far a search for the root has got."""

    unknowns: Unknowns  # the last point that was evaluated
    residual: Float[Array, ""]  # its largest entry
    steps: Int[Array, ""]
    samples: State  # of the orbit through it


def flattened(unknowns: Unknowns) -> tuple[Array, Callable[[Array], Unknowns]]:
    """As one vector with each part in its own scale, and the way back."""
    flat, unravel = ravel_pytree((unknowns[0].map(lambda part, x: x / part.scale), unknowns[1]))

    def restore(vector: Array) -> Unknowns:
        states, controls = unravel(vector)
        return states.map(lambda part, x: x * part.scale), controls

    return flat, restore


def _at(system: System, sample: tuple[Array, State, Induction | None]) -> tuple[Any, ...]:
    time, state, induction = sample
    field = system.field(time, state)
    if induction is None:
        induction = field.induction()
    evaluation, decay = system.response(time, state, field, induction), system.decay(time, state)
    weights = state.map(lambda _, x, k: jnp.broadcast_to(1 / (1 + k), x.shape), decay)
    return evaluation.rate, weights, induction, evaluation.hubs


def _each(function: Callable[[Any], Any], samples: tuple[Any, ...]) -> Any:
    """Like `vmap`, but quicker to trace."""
    if len(samples[0]) > 1:
        return jax.lax.map(function, samples)
    return jax.tree.map(lambda x: x[None], function(jax.tree.map(lambda x: x[0], samples)))


class OrbitEquations(eqx.Module):
    """The unknowns are the state at time zero, as a single sample, and the trim controls."""

    family: Family
    symmetry: Periodic = eqx.field(static=True)

    def system(self, controls: Trim) -> System:
        return self.symmetry.assumed_in(self.family.system(controls))

    def sample(self, samples: State, controls: Trim, frozen: Induction | None = None) -> Sampled:
        """With `frozen` induction the blades are alone, and there is no Biot–Savart sum."""
        system, symmetry = self.system(controls), self.symmetry
        whole = jnp.asarray(symmetry.times), symmetry.expand(samples), frozen
        rates, weights, induction, hubs = _each(partial(_at, system), whole)
        _, _, all_round = symmetry.revolution(system, samples, hubs)
        errors = self.family.errors(system, jax.tree.map(lambda x: x.mean(axis=0), all_round))
        weights = jax.lax.stop_gradient(symmetry.reduce(weights))
        return Sampled(symmetry.reduce(rates), weights, induction, hubs, errors)

    @abstractmethod
    def residual(self, unknowns: Unknowns) -> tuple[Unknowns, State]:
        """The misses, and the states at the symmetry's `times`."""

    @abstractmethod
    def preconditioner(self, samples: State, controls: Trim) -> Callable[[Unknowns], Unknowns]:
        """An approximate inverse of the Jacobian of `residual`, as a pytree."""

    @abstractmethod
    def search(
        self, samples: State, controls: Trim, limits: "Limits", report: Callable[[Search], None]
    ) -> Search:
        """Look for a root from a guess at the states at `times`; `report` sees untraced steps."""

    def flat_preconditioner(self, samples: State, unknowns: Unknowns) -> Callable[[Array], Array]:
        inverse, unravel = self.preconditioner(samples, unknowns[1]), flattened(unknowns)[1]
        return lambda vector: flattened(inverse(unravel(vector)))[0]


class Limits(eqx.Module):
    tolerance: Float[Array, ""]
    steps: Int[Array, ""]

    def unfinished(self, now: Search) -> Array:
        """A residual of NaN ends the search too."""
        return (now.residual >= self.tolerance) & (now.steps < self.steps)
