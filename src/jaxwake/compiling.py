"""Compiling the package's large programs quickly."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import equinox as eqx
import jax

from jaxwake.tracing import is_traced

Function = TypeVar("Function", bound=Callable[..., Any])

# XLA's older code generator for CPUs takes half the time over a program of many small loops.
_QUICK = {"xla_cpu_use_fusion_emitters": False}


@cache
def _quick_options() -> dict[str, Any]:
    try:
        jax.jit(lambda: 0, compiler_options=_QUICK)()
    except jax.errors.JaxRuntimeError:  # this XLA has no such option
        return {}
    return _QUICK


def quick_jit(function: Function) -> Function:
    """Like `equinox.filter_jit`, but quicker to compile when it is the outermost transformation."""
    nested = eqx.filter_jit(function)
    outermost = cache(lambda: eqx.filter_jit(function, compiler_options=_quick_options()))

    @wraps(function)
    def call(*arguments: Any) -> Any:
        # Inside another `jit` even an operation on constants is traced.
        inside = is_traced((arguments, jax.lax.neg(0.0)))
        return (nested if inside else outermost())(*arguments)

    return cast(Function, call)
