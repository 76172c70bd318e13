"""The one way from a function to compiled code."""

import gc
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, TypeVar, overload

import jax

from jaxwake.compiling.programs import Call, Packed, jitted, run, run_transformed
from jaxwake.tracing import is_staged, is_traced

Carry = TypeVar("Carry")
Function = TypeVar("Function", bound=Callable[..., Any])


@overload
def compiled(function: Function, *, optimise: bool = True) -> Function: ...
@overload
def compiled(*, optimise: bool) -> Callable[[Function], Function]: ...
def compiled(function: Any = None, *, optimise: bool = True) -> Any:
    """Like `equinox.filter_jit`, with compiler options that hold under `grad` and `vmap` too.

    Two thirds of the time to compile go into the optimiser. Do not `optimise` a program that runs
    once, or that spends its time in the native kernel. Inside a `jit` the options of the outer
    program apply, and the function is only traced once for all the programs that call it.
    """
    if function is None:
        return partial(compiled, optimise=optimise)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        given = Packed.of(arguments)
        program = Call(optimise, function, given.rest)
        # Tracing makes millions of objects, and the garbage collector would keep visiting them.
        collecting = gc.isenabled()
        gc.disable()
        try:
            if is_staged():
                return jitted(program, False)(*given.arrays).unpack()
            if not is_traced(given.arrays):
                return run(program, given.arrays).unpack()
            like = jitted(program, False).eval_shape(*given.arrays)
            return Packed(run_transformed(program, given.arrays, like.arrays), like.rest).unpack()
        finally:
            if collecting:
                gc.enable()

    return call


def while_loop(
    unfinished: Callable[[Carry], Any],
    advance: Callable[[Carry], Carry],
    carry: Carry,
    inputs: Any,
    report: Callable[[Carry], None] = lambda _: None,
) -> Carry:
    """A Python loop that can `report` and be interrupted; a compiled one if `inputs` are traced."""
    if is_traced((carry, inputs)) or is_staged():
        # JAX hashes its functions, which fails for a method of a module that holds arrays.
        return jax.lax.while_loop(lambda c: unfinished(c), lambda c: advance(c), carry)
    while unfinished(carry):
        carry = advance(carry)
        report(carry)
    return carry
