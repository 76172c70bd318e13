"""Programs under a caller's `grad`, `jacfwd` or `vmap`.

JAX takes compiler options only for an outermost `jit`, and a transformed one is not that. This
primitive transforms the program instead, and then compiles the result as an outermost one.
"""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array

from jaxwake.compiling.executables import run
from jaxwake.compiling.programs import Batched, Program, Tangent, Transposed, merge, without

Shapes = tuple[jax.ShapeDtypeStruct, ...]

_primitive = Primitive("jaxwake_program")
_primitive.multiple_results = True


def _shapes(arrays: Sequence[Any]) -> Shapes:
    return tuple(jax.ShapeDtypeStruct(array.shape, array.dtype) for array in arrays)


def run_transformed(program: Program, arrays: Sequence[Array], like: Sequence[Any]) -> list[Array]:
    """The arrays that `program` returns, which have the shapes and types of `like`."""
    return _primitive.bind(*arrays, program=program, like=_shapes(like))


def _jvp(arrays: Sequence[Array], tangents: Sequence[Any], program: Program, like: Shapes) -> Any:
    results = run_transformed(program, arrays, like)
    moved = tuple(not isinstance(tangent, ad.Zero) for tangent in tangents)
    real = tuple(bool(jnp.issubdtype(result.dtype, jnp.inexact)) for result in like)
    changes = run_transformed(
        Tangent(program.optimised, program, moved),
        [*arrays, *compress(tangents, moved)],
        list(compress(like, real)),
    )
    zeros = [ad.Zero(jax.typeof(result).to_tangent_aval()) for result in without(results, real)]
    return results, merge(real, changes, zeros)


def _transpose(cotangents: Sequence[Any], *arrays: Any, program: Program, like: Shapes) -> Any:
    linear = tuple(map(ad.is_undefined_primal, arrays))
    used = tuple(not isinstance(cotangent, ad.Zero) for cotangent in cotangents)
    if not any(used):
        return [None] * len(arrays)
    shapes = _shapes([array.aval for array in compress(arrays, linear)])
    found = run_transformed(
        Transposed(program.optimised, program, linear, shapes, used),
        [*without(arrays, linear), *compress(cotangents, used)],
        shapes,
    )
    return merge(linear, found, [None] * len(arrays))


def _batch(arrays: Sequence[Array], axes: Sequence[Any], program: Program, like: Shapes) -> Any:
    size = next(x.shape[axis] for x, axis in zip(arrays, axes, strict=True) if axis is not None)
    batched = [jax.ShapeDtypeStruct((size, *result.shape), result.dtype) for result in like]
    results = run_transformed(Batched(program.optimised, program, tuple(axes)), arrays, batched)
    return results, [0] * len(results)


_primitive.def_impl(lambda *arrays, program, like: run(program, arrays).arrays)
_primitive.def_abstract_eval(
    lambda *_, program, like: [jax.core.ShapedArray(result.shape, result.dtype) for result in like]
)
mlir.register_lowering(
    _primitive, mlir.lower_fun(lambda *arrays, program, like: program(*arrays).arrays)
)
ad.primitive_jvps[_primitive] = _jvp
ad.primitive_transposes[_primitive] = _transpose
batching.primitive_batchers[_primitive] = _batch
