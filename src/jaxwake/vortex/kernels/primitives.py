"""The sum as three JAX primitives: its value, its tangent and its adjoint.

Each lowers to the native kernel on a CPU and to the JAX path elsewhere. The operands are the four
arguments (points, vertices, circulation, radius), then for the tangent their four tangents, and for
the adjoint the velocity's cotangent. All have the same number of leading batch axes, on which a
length of one broadcasts; the results have the whole batch's shape.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir
from jaxtyping import Array

from jaxwake.vortex.cores import Core, LambOseen, Vatistas
from jaxwake.vortex.kernels import library
from jaxwake.vortex.kernels.tiled import tiled_velocity

_VALUE, _TANGENT, _ADJOINT = range(3)  # with _SHAPES, as in native/job.h
_SHAPES: dict[Core, int] = {LambOseen(): 0, Vatistas(1): 1, Vatistas(2): 2}


@dataclasses.dataclass(frozen=True)
class Method:
    """How to take the sum. Without a `kernel`, a CPU uses `library.cpu_kernel()`."""

    core: Core
    tolerance: float = 0.0
    kernel: str | None = None


def _batch_shape(operands: Sequence[Any]) -> tuple[int, ...]:
    rank = operands[0].ndim - 2
    return np.broadcast_shapes(*(operand.shape[:rank] for operand in operands))


def _result_shapes(mode: int, operands: Sequence[Any]) -> list[tuple[int, ...]]:
    batch = _batch_shape(operands)
    like = operands[:4] if mode == _ADJOINT else operands[:1]
    return [batch + operand.shape[len(batch) :] for operand in like]


def _in_jax(mode: int, on_cpu: bool, *operands: Array, method: Method) -> list[Array]:
    batch = _batch_shape(operands)
    members = max(1, math.prod(batch))
    velocity = functools.partial(tiled_velocity, core=method.core, on_cpu=on_cpu, batch=members)

    def one(*arrays: Array) -> list[Array]:
        if mode == _VALUE:
            return [velocity(*arrays)]
        if mode == _TANGENT:
            return [jax.jvp(velocity, arrays[:4], arrays[4:])[1]]
        return list(jax.vjp(velocity, *arrays[:4])[1](arrays[4]))

    def over(axes: tuple[int, ...], *arrays: Array) -> list[Array]:
        if not axes:
            return one(*arrays)
        in_axes = [0 if len(array) == axes[0] else None for array in arrays]
        arrays = tuple(array if len(array) == axes[0] else array[0] for array in arrays)
        return jax.vmap(functools.partial(over, axes[1:]), in_axes)(*arrays)

    return over(batch, *operands)


def _on_cpu(mode: int, *operands: Array, method: Method) -> Sequence[Array]:
    kernel = method.kernel or library.cpu_kernel()
    if kernel == "jax" or method.core not in _SHAPES:
        return _in_jax(mode, True, *operands, method=method)
    if kernel not in library.available_kernels():
        raise ValueError(f"the {kernel} kernel is not available on this machine")
    results = [jax.ShapeDtypeStruct(s, operands[0].dtype) for s in _result_shapes(mode, operands)]
    return jax.ffi.ffi_call(library.TARGET, results)(
        *operands,
        mode=np.int32(mode),
        shape=np.int32(_SHAPES[method.core]),
        level=np.int32(library.NATIVE.index(kernel)),
        tolerance=np.float64(method.tolerance),
    )


def _define(name: str, mode: int) -> Primitive:
    primitive = Primitive(name)
    primitive.multiple_results = True

    def abstract(*operands: Any, method: Method) -> list[Any]:
        like = operands[:4] if mode == _ADJOINT else operands[:1]
        shapes = _result_shapes(mode, operands)
        return [x.update(shape=s, weak_type=False) for x, s in zip(like, shapes, strict=True)]

    def batch(operands: Sequence[Array], axes: Sequence[int | None], *, method: Method) -> Any:
        leading = [
            operand[None] if axis is None else jnp.moveaxis(operand, axis, 0)
            for operand, axis in zip(operands, axes, strict=True)
        ]
        results = primitive.bind(*leading, method=method)
        return results, [0] * len(results)

    compiled = jax.jit(primitive.bind, static_argnames="method")

    def run(*operands: Array, method: Method) -> Any:
        with jax.disable_jit(False):
            return compiled(*operands, method=method)

    def lowering(function: Callable[..., Any]) -> Any:
        return mlir.lower_fun(function, multiple_results=True)

    primitive.def_impl(run)
    primitive.def_abstract_eval(abstract)
    batching.primitive_batchers[primitive] = batch
    mlir.register_lowering(primitive, lowering(functools.partial(_in_jax, mode, False)))
    mlir.register_lowering(primitive, lowering(functools.partial(_on_cpu, mode)), platform="cpu")
    return primitive


_value = _define("biot_savart", _VALUE)
_tangent = _define("biot_savart_tangent", _TANGENT)
_adjoint = _define("biot_savart_adjoint", _ADJOINT)


def _dense(tangents: Sequence[Any]) -> list[Array]:
    return [ad.instantiate_zeros(tangent) for tangent in tangents]


def _all_zero(tangents: Sequence[Any]) -> bool:
    return all(isinstance(tangent, ad.Zero) for tangent in tangents)


def _value_jvp(primals: Sequence[Array], tangents: Sequence[Any], *, method: Method) -> Any:
    value = _value.bind(*primals, method=method)
    return value, _tangent.bind(*primals, *_dense(tangents), method=method)


def _linear_jvp(
    mode: int, primals: Sequence[Array], tangents: Sequence[Any], *, method: Method
) -> Any:
    """Second derivatives. Only the change of the four arguments needs the JAX path."""
    primitive = _tangent if mode == _TANGENT else _adjoint
    arguments, linear = primals[:4], primals[4:]
    terms = []
    if not _all_zero(tangents[4:]):
        terms.append(primitive.bind(*arguments, *_dense(tangents[4:]), method=method))
    if not _all_zero(tangents[:4]):
        on_cpu = jax.default_backend() == "cpu"

        def in_jax(*moved: Array) -> list[Array]:
            return _in_jax(mode, on_cpu, *moved, *linear, method=method)

        terms.append(jax.jvp(in_jax, list(arguments), _dense(tangents[:4]))[1])
    change = [functools.reduce(jnp.add, parts) for parts in zip(*terms, strict=True)]
    return primitive.bind(*primals, method=method), change


def _cotangent_of(operand: Any, whole: Array) -> Array | None:
    """`whole`, summed over the batch axes along which a linear `operand` was broadcast."""
    if not ad.is_undefined_primal(operand):
        return None
    axes = tuple(i for i, length in enumerate(operand.aval.shape) if length != whole.shape[i])
    return whole.sum(axes, keepdims=True)


def _tangent_transpose(cotangents: Sequence[Any], *operands: Any, method: Method) -> Any:
    if _all_zero(cotangents):
        return [None] * 8
    gradient = _adjoint.bind(*operands[:4], *cotangents, method=method)
    return [None] * 4 + list(map(_cotangent_of, operands[4:], gradient))


def _adjoint_transpose(cotangents: Sequence[Any], *operands: Any, method: Method) -> Any:
    (velocity,) = _tangent.bind(*operands[:4], *_dense(cotangents), method=method)
    return [None] * 4 + [_cotangent_of(operands[4], velocity)]


def _value_transpose(cotangents: Sequence[Any], *operands: Any, method: Method) -> Any:
    """The sum is linear in the circulation, and so may be transposed in it."""
    points, vertices, circulation, radius = operands
    if any(map(ad.is_undefined_primal, (points, vertices, radius))):
        raise TypeError("the induced velocity is linear in the circulation only")
    zero = jnp.zeros(circulation.aval.shape, circulation.aval.dtype)
    gradient = _adjoint.bind(points, vertices, zero, radius, *_dense(cotangents), method=method)
    return [None, None, _cotangent_of(circulation, gradient[2]), None]


ad.primitive_jvps[_value] = _value_jvp
ad.primitive_jvps[_tangent] = functools.partial(_linear_jvp, _TANGENT)
ad.primitive_jvps[_adjoint] = functools.partial(_linear_jvp, _ADJOINT)
ad.primitive_transposes[_value] = _value_transpose
ad.primitive_transposes[_tangent] = _tangent_transpose
ad.primitive_transposes[_adjoint] = _adjoint_transpose


def _varying(array: Array) -> frozenset[Any]:
    """The mesh axes over which `array` differs, inside `jax.shard_map`."""
    return jax.typeof(array).mat.varying


def biot_savart(
    points: Array, vertices: Array, circulation: Array, radius: Array, method: Method
) -> Array:
    """The sum, for arrays of one dtype that are not empty; `radius` is shaped as `circulation`."""
    arguments = [points, vertices, circulation, radius]
    # Casting all to vary alike makes JAX add up the devices' shares of a gradient.
    axes = frozenset().union(*map(_varying, arguments))
    for i, argument in enumerate(arguments):
        if missing := axes - _varying(argument):
            arguments[i] = jax.lax.pcast(argument, tuple(missing), to="varying")
    return _value.bind(*arguments, method=method)[0]
