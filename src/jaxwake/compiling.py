"""Compiling the package's large programs quickly."""

from collections.abc import Callable
from functools import cache, wraps
from typing import Any, TypeVar, cast

import equinox as eqx
import jax

from jaxwake.tracing import is_traced

Carry = TypeVar("Carry")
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


def inside_jit() -> bool:
    """Under `jit` even an operation on constants is traced."""
    return is_traced(jax.lax.neg(0.0))


def quick_jit(function: Function) -> Function:
    """Like `equinox.filter_jit`, but quicker to compile when it is the outermost transformation."""
    nested = eqx.filter_jit(function)
    jit: Any = eqx.filter_jit  # its annotations leave out the options that it passes on to JAX
    outermost = cache(lambda: jit(function, compiler_options=_quick_options()))

    @wraps(function)
    def call(*arguments: Any) -> Any:
        inside = is_traced(arguments) or inside_jit()
        return (nested if inside else outermost())(*arguments)

    return cast(Function, call)


def while_loop(
    unfinished: Callable[[Carry], Any],
    advance: Callable[[Carry], Carry],
    carry: Carry,
    inputs: Any,
    report: Callable[[Carry], None] = lambda _: None,
) -> Carry:
    """A Python loop that can `report` and be interrupted; a compiled one if `inputs` are traced."""
    if is_traced((carry, inputs)) or inside_jit():
        return jax.lax.while_loop(unfinished, advance, carry)
    while unfinished(carry):
        carry = advance(carry)
        report(carry)
    return carry
