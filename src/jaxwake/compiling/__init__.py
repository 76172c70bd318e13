"""Compiling the package's large programs quickly, and only once."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import equinox as eqx
import jax

from jaxwake.compiling.eager import run_transformed
from jaxwake.compiling.executables import result_like, run
from jaxwake.compiling.programs import Call, Packed
from jaxwake.tracing import is_traced

Carry = TypeVar("Carry")
Function = TypeVar("Function", bound=Callable[..., Any])


def inside_jit() -> bool:
    """Under `jit` even an operation on constants is traced."""
    return is_traced(jax.lax.neg(0.0))


def _compiled(function: Function, optimised: bool) -> Function:
    nested = eqx.filter_jit(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if inside_jit() or cast(Any, jax.config).jax_disable_jit:
            return nested(*arguments)
        given = Packed.of(arguments)
        program = Call(optimised, function, given.rest)
        if not is_traced(given.arrays):
            return run(program, given.arrays).unpack()
        like = result_like(program, given.arrays)
        return Packed(run_transformed(program, given.arrays, like.arrays), like.rest).unpack()

    return cast(Function, call)


def quick_jit(function: Function) -> Function:
    """Like `equinox.filter_jit`, but quicker to compile, and kept on disk between processes.

    That holds under `grad`, `jacfwd` and `vmap` too, but not inside a caller's own `jit`.
    """
    return _compiled(function, optimised=True)


def light_jit(function: Function) -> Function:
    """`quick_jit` without the optimiser, which takes two thirds of the time to compile.

    For a program that runs once, or that spends its time in the native kernel.
    """
    return _compiled(function, optimised=False)


def while_loop(
    unfinished: Callable[[Carry], Any],
    advance: Callable[[Carry], Carry],
    carry: Carry,
    inputs: Any,
    report: Callable[[Carry], None] = lambda _: None,
) -> Carry:
    """A Python loop that can `report` and be interrupted; a compiled one if `inputs` are traced."""
    if is_traced((carry, inputs)) or inside_jit():
        # JAX hashes its functions, which fails for a method of a module that holds arrays.
        return jax.lax.while_loop(lambda c: unfinished(c), lambda c: advance(c), carry)
    while unfinished(carry):
        carry = advance(carry)
        report(carry)
    return carry
