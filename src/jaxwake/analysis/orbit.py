"""The equations of a trimmed periodic or steady state."""

from abc import abstractmethod

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.analysis.collocation import Periodic
from jaxwake.dynamics.loads import HubLoads
from jaxwake.dynamics.system import Induction, State, System

Trim = Float[Array, " control"]
Unknowns = tuple[State, Trim]  # also the form of the residual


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
    """One evaluation of the equations; every array has the samples in time as its first axis."""

    rates: State
    weights: State  # bring each state's equation to a common size
    induction: Induction
    hubs: tuple[HubLoads, ...]
    errors: Trim


class OrbitEquations(eqx.Module):
    """dx/dψ − f(x, ψ) = 0 at the collocation points, and the trim targets."""

    family: Family
    symmetry: Periodic = eqx.field(static=True)

    def sample(self, unknowns: Unknowns, frozen: Induction | None = None) -> Sampled:
        """With `frozen` induction the blades are alone, and there is no Biot–Savart sum."""
        states, controls = unknowns
        system, symmetry = self.family.system(controls), self.symmetry

        def at(time: Array, state: State, induction: Induction | None) -> tuple:
            instants = system.instants(time, state)
            if induction is None:
                induction = symmetry.induction(system, instants)
            evaluation = system.response(time, instants, induction)
            decay = tuple(c.decay(now) for c, now in zip(system.rotors, instants, strict=True))
            weights = jax.tree.map(
                lambda k, x: jnp.broadcast_to(1 / (1 + k), x.shape), decay, state
            )
            return evaluation.rate, weights, induction, evaluation.hubs

        whole = symmetry.expand(system, states)
        rates, weights, induction, hubs = jax.vmap(at)(symmetry.times, whole, frozen)
        _, _, all_round = symmetry.revolution(system, states, hubs)
        errors = self.family.errors(system, jax.tree.map(lambda x: x.mean(axis=0), all_round))
        weights = jax.lax.stop_gradient(symmetry.reduce(weights))
        return Sampled(symmetry.reduce(rates), weights, induction, hubs, errors)

    def residual(self, unknowns: Unknowns) -> tuple[Unknowns, Sampled]:
        sampled = self.sample(unknowns)
        slopes = self.symmetry.derivative(unknowns[0])
        misses = jax.tree.map(lambda w, a, b: w * (a - b), sampled.weights, slopes, sampled.rates)
        return (misses, sampled.errors), sampled
