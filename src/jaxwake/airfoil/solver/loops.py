"""Loops over angles or time steps that run in Python unless they are being staged out.

In Python they report progress, can be interrupted, and reuse one compiled solver for any count.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxwake.progress import show_progress
from jaxwake.tracing import is_traced

KEPT = "kept"  # names the values that reverse mode stores rather than computes again


def scan(
    step: Callable[..., Any], carry: Any, inputs: Any, *, staged: bool, title: str | None = None
) -> tuple[Any, Any]:
    """As `jax.lax.scan`, with progress under `title` if there is one."""
    if staged:
        policy = jax.checkpoint_policies.save_only_these_names(KEPT)
        return jax.lax.scan(jax.checkpoint(step, policy=policy), carry, inputs)
    inputs, outputs = _on_host(inputs), []
    count = len(jax.tree.leaves(inputs)[0])
    with show_progress(title or "", count, enabled=title is not None) as report:
        for i in range(count):
            carry, output = step(carry, jax.tree.map(lambda values, i=i: values[i], inputs))
            outputs.append(_on_host(output))
            report(i + 1, "done")
    stack: Callable[..., Any] = jnp.stack if is_traced(outputs) else np.stack
    return carry, jax.device_put(jax.tree.map(lambda *values: stack(values), *outputs))


def _on_host(tree: Any) -> Any:
    """NumPy slices and stacks without compiling anything."""
    return tree if is_traced(tree) else jax.device_get(tree)


def repeat(count: Any, step: Callable[..., Any], carry: Any, *, staged: bool) -> Any:
    """As `jax.lax.fori_loop` from zero."""
    if staged:
        return jax.lax.fori_loop(0, count, step, carry)
    for i in range(int(count)):
        carry = step(i, carry)
    return carry
