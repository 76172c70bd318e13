"""The system with inputs and outputs, and products with its derivatives."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Complex, Float

from jaxwake.compiling import quick_jit
from jaxwake.dynamics.system import State, System

Vector = Float[Any, " entry"]


class Plant(eqx.Module):
    """x′ = f(x, u, ψ) and y = g(x, u, ψ) on flat vectors; u is zero at the operating point."""

    like: State  # any state, for its shapes

    @property
    @abstractmethod
    def input_count(self) -> int: ...

    @abstractmethod
    def evaluate(self, time: Array, state: State, inputs: Array) -> tuple[State, Array]:
        """The state's rate, and the outputs."""

    def __call__(self, time: Array, x: Array, inputs: Array) -> tuple[Array, Array]:
        rate, outputs = self.evaluate(time, ravel_pytree(self.like)[1](x), inputs)
        return ravel_pytree(rate)[0], outputs


@quick_jit
def tangent(
    plant: Plant, time: Any, x: Vector, change: tuple[Any, Vector, Vector]
) -> tuple[Array, Array, Array]:
    """The changes of rate and outputs for a `change` of (ψ, x, u); then the outputs themselves."""
    (_, outputs), changes = jax.jvp(plant, (time, x, jnp.zeros(plant.input_count)), change)
    return *changes, outputs


@quick_jit
def adjoint(plant: Plant, time: Any, x: Vector, on_rate: Vector, on_outputs: Vector) -> Array:
    """Aᵀ `on_rate` + Cᵀ `on_outputs`."""
    _, pull = jax.vjp(lambda x: plant(time, x, jnp.zeros(plant.input_count)), x)
    return pull((on_rate, on_outputs))[0]


@quick_jit
def product(
    unpack: Callable[[Array], tuple],
    packed: Vector,
    time: Any,
    x: Vector,
    vector: Vector,
    transposed: bool,
) -> Array:
    """A(ψ) or its transpose times `vector`.

    Arnoldi's method calls this thousands of times, and one array is far quicker to pass than
    a tree: `packed` holds the system and any state.
    """
    system, like = unpack(packed)
    unravel = ravel_pytree(like)[1]

    def rate(x: Array) -> Array:
        return ravel_pytree(system.rate(time, unravel(x)))[0]

    return jax.vjp(rate, x)[1](vector)[0] if transposed else jax.jvp(rate, (x,), (vector,))[1]


@quick_jit
def decay_rates(system: System, like: State, times: Vector, xs: Any) -> Float[Array, "time state"]:
    def at(time: Array, x: Array) -> Array:
        state = ravel_pytree(like)[1](x)
        rates = jax.tree.map(lambda k, y: k + 0 * y, system.decay(time, state), state)
        return ravel_pytree(rates)[0]

    return jax.vmap(at)(times, xs)


@quick_jit
def quadratic_form(
    system: System,
    times: Vector,
    states: State,
    left: Complex[Any, "time state"],
    right: Complex[Any, "time state"],
) -> Complex[Array, ""]:
    """Σ leftᵀ A right over the samples: with a mode's vectors it changes as the eigenvalue."""

    @jax.checkpoint
    def at(sample: tuple[Array, State, Array, Array]) -> Array:
        time, state, row, column = sample
        x, unravel = ravel_pytree(state)

        def change(v: Array) -> Array:
            return jax.jvp(lambda x: ravel_pytree(system.rate(time, unravel(x)))[0], (x,), (v,))[1]

        real, imaginary = jax.vmap(change)(jnp.stack([column.real, column.imag]))
        return jnp.sum(row * (real + 1j * imaginary))

    return jax.lax.map(at, (times, states, left, right)).sum()
