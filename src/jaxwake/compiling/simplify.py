"""Removing repeated work from a traced function, before JAX differentiates and lowers it.

The physics asks for a blade's points or axes wherever it needs them, and JAX records each time.
XLA would drop the repeats, but only after all of them have been differentiated and lowered.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal, primitives
from jax.interpreters.partial_eval import dce_jaxpr


def _identity(value: Any) -> Any:
    if isinstance(value, jax.Array) or np.size(value) > 1000:
        return id(value)
    return jax.typeof(value), np.asarray(value).tobytes()


def _replay(jaxpr: Any, given: Sequence[Any], done: dict[Any, Any]) -> list[Any]:
    values = dict(zip((*jaxpr.constvars, *jaxpr.invars), given, strict=True))

    def read(variables: Sequence[Any]) -> list[Any]:
        return [v.val if isinstance(v, Literal) else values[v] for v in variables]

    for equation in jaxpr.eqns:
        primitive, parameters, inputs = equation.primitive, equation.params, read(equation.invars)
        key = primitive, *parameters.values(), *map(_identity, inputs)
        if key not in done or equation.effects:
            if primitive is primitives.jit_p:
                inner = parameters["jaxpr"]
                results = _replay(inner.jaxpr, [*inner.consts, *inputs], done)
            else:
                with equation.ctx.manager:
                    results = primitive.bind(*inputs, **primitive.get_bind_params(parameters))
                results = results if primitive.multiple_results else [results]
            done[key] = results, inputs  # an identity holds only while its array lives
        values.update(zip(equation.outvars, done[key][0], strict=True))
    return read(jaxpr.outvars)


def simplified(function: Callable[..., Any], *arrays: Any) -> Any:
    """`function(*arrays)`, with each distinct operation that its results need done once."""
    traced, like = jax.make_jaxpr(function, return_shape=True)(*arrays)
    needed, _ = dce_jaxpr(traced.jaxpr, [True] * len(traced.out_avals), instantiate=True)
    return jax.tree.unflatten(
        jax.tree.structure(like), _replay(needed, [*traced.consts, *arrays], {})
    )
