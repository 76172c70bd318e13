"""Telling concrete values from JAX's tracers, without importing JAX."""

import sys
from typing import Any, TypeVar

import numpy as np

Tree = TypeVar("Tree")


def is_traced(tree: Any) -> bool:
    """Whether any leaf of `tree` is being traced by `jit`, `grad`, `vmap` or the like."""
    jax = sys.modules.get("jax")
    if jax is None:
        return False
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def is_staged(tree: Any = ()) -> bool:
    """Whether this is inside a `jit`, or `tree` is unknown: under `vmap`, but not a bare `grad`."""
    from jax.extend.core.primitives import stop_gradient_p

    # `jit` traces even constants, and outside it this primitive costs nothing.
    return is_traced((stop_gradient_p.bind(0.0), sys.modules["jax"].lax.stop_gradient(tree)))


def known_value(value: Any) -> Any:
    """A scalar as a float, also under `grad`; None where tracing hides it, as under `jit`."""
    if is_traced(value):
        value = value.to_concrete_value()
    return None if value is None else float(value)


def on_host(tree: Any) -> Any:
    """`tree` with its concrete arrays as NumPy's arrays and scalars, which all libraries take."""
    jax = sys.modules["jax"]
    return jax.tree.map(lambda leaf: leaf if is_traced(leaf) else np.asarray(leaf)[()], tree)


def unless_failed(failed: Any, tree: Tree) -> Tree:
    """`tree`, or NaN throughout. That enters as a factor, so it reaches the derivatives too."""
    jax = sys.modules["jax"]
    if is_traced(failed) or np.ndim(failed):
        factor = jax.numpy.where(failed, np.nan, 1)
    else:  # which compiles nothing
        factor = np.nan if failed else 1.0
    return jax.tree.map(lambda value: factor * value, tree)
