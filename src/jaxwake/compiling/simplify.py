"""Removing repeated work from a traced function, before JAX differentiates and lowers it.

The physics asks for a blade's points or axes wherever it needs them, and JAX records each time.
XLA would drop the repeats, but only after all of them have been differentiated and lowered.
The equations are edited directly, which is quicker than tracing them again.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Literal, Var, jaxpr_as_fun, primitives
from jax.interpreters.partial_eval import dce_jaxpr


def _identity(value: Any, aval: Any) -> Any:
    if isinstance(value, jax.Array) or np.size(value) > 1000:
        return id(value)
    return aval, np.asarray(value).tobytes()


class _Distinct:
    """The equations and the constants of nested functions, each kept once."""

    def __init__(self) -> None:
        self.equations: dict[Any, Any] = {}
        self.constants: dict[Any, tuple[Var, Any]] = {}

    def add(self, function: Any, arguments: Sequence[Any]) -> list[Any]:
        """The results of a `function`, which is a closed jaxpr."""
        jaxpr = function.jaxpr
        names = dict(zip(jaxpr.invars, arguments, strict=True))
        for name, value in zip(jaxpr.constvars, function.consts, strict=True):
            key = _identity(value, name.aval)
            names[name] = self.constants.setdefault(key, (Var(name.aval), value))[0]

        def read(atoms: Sequence[Any]) -> list[Any]:
            return [atom if isinstance(atom, Literal) else names[atom] for atom in atoms]

        for equation in jaxpr.eqns:
            inputs = read(equation.invars)
            if equation.primitive is primitives.jit_p:
                results = self.add(equation.params["jaxpr"], inputs)
            else:
                given = (_identity(x.val, x.aval) if isinstance(x, Literal) else x for x in inputs)
                key = equation.primitive, *equation.params.values(), *given
                if key not in self.equations:
                    outputs = [Var(name.aval) for name in equation.outvars]
                    self.equations[key] = equation.replace(invars=inputs, outvars=outputs)
                results = self.equations[key].outvars
            names.update(zip(equation.outvars, results, strict=True))
        return read(jaxpr.outvars)


def _without_repeats(call: Any) -> Any:
    function = call.params["jaxpr"]
    if function.effects:  # printing twice is no repeat
        return call
    distinct, inputs = _Distinct(), function.jaxpr.invars
    results, constants = distinct.add(function, inputs), distinct.constants.values()
    whole = function.jaxpr.replace(
        constvars=[name for name, _ in constants],
        eqns=list(distinct.equations.values()),
        outvars=results,
    )
    needed, _ = dce_jaxpr(whole, [True] * len(results), instantiate=True)
    function = ClosedJaxpr(needed, [value for _, value in constants])
    return call.replace(params=call.params | {"jaxpr": function})


def simplified(function: Callable[..., Any], *arrays: Any) -> Any:
    """`function(*arrays)`, with each distinct operation that its results need done once."""
    traced, like = jax.make_jaxpr(jax.jit(lambda *x: function(*x)), return_shape=True)(*arrays)
    calls = [
        _without_repeats(c) if c.primitive is primitives.jit_p else c for c in traced.jaxpr.eqns
    ]
    results = jaxpr_as_fun(ClosedJaxpr(traced.jaxpr.replace(eqns=calls), traced.consts))(*arrays)
    return jax.tree.unflatten(jax.tree.structure(like), results)
