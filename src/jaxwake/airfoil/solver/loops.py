"""Loops over angles or time steps that run in Python unless they are being traced.

In Python they report progress, can be interrupted, and reuse one compiled solver for any count.
"""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np
import scipy.linalg  # noqa: F401  (loads the BLAS that JAX calls, so that it can be limited)
from threadpoolctl import threadpool_limits

from jaxwake.progress import show_progress

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def scan(
    step: Callable, carry: Any, inputs: Any, *, traced: bool, title: str | None = None
) -> tuple[Any, Any]:
    """As `jax.lax.scan`, with progress under `title` if there is one."""
    if traced:
        return jax.lax.scan(jax.checkpoint(step), carry, inputs)
    inputs, outputs = jax.device_get(inputs), []
    count = len(jax.tree.leaves(inputs)[0])
    with show_progress(title or "", count, enabled=title is not None) as report:
        for i in range(count):
            carry, output = step(carry, jax.tree.map(lambda values, i=i: values[i], inputs))
            outputs.append(jax.device_get(output))
            report(i + 1, "done")
    return carry, jax.device_put(jax.tree.map(lambda *values: np.stack(values), *outputs))


def repeat(count: Any, step: Callable, carry: Any, *, traced: bool) -> Any:
    """As `jax.lax.fori_loop` from zero."""
    if traced:
        return jax.lax.fori_loop(0, count, step, carry)
    for i in range(int(count)):
        carry = step(i, carry)
    return carry


def one_blas_thread(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Matrices this small gain nothing from threads, and on a busy machine lose a factor of 30."""

    @functools.wraps(function)
    def limited(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        with threadpool_limits(1, user_api="blas"):
            return jax.block_until_ready(function(*arguments, **options))

    return limited
