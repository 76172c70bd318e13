"""Running a program: from memory, from the disk, or after compiling it."""

import gc
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from typing import Any

import jax
from jaxtyping import Array

from jaxwake.compiling import store
from jaxwake.compiling.programs import Packed, Program
from jaxwake.vortex import active_kernel

Signature = tuple[tuple[tuple[int, ...], Any, bool], ...]  # each array's shape, type and weakness

_KEPT = 256  # programs in memory
_CPU_OPTIONS = {
    # XLA's older code generator takes half the time over a program of many small loops.
    "xla_cpu_use_fusion_emitters": False,
    # The library that XLA calls for reductions is slower than a loop on axes of length three.
    "xla_cpu_experimental_ynn_fusion_type": "",
}
_ONE_COMPILER = threading.RLock()  # threads that want the same program wait for the first


@cache
def _options(optimised: bool) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if jax.default_backend() != "cpu":
        return options
    for name, value in _CPU_OPTIONS.items():
        with suppress(jax.errors.JaxRuntimeError):  # this XLA has no such option
            jax.jit(lambda: 0, compiler_options={name: value}).lower().compile()
            options[name] = value
    if active_kernel() != "jax" and not optimised:
        options["xla_backend_optimization_level"] = 0
    return options


@lru_cache(_KEPT)
def _jitted(program: Program) -> Any:
    def jaxwake_program(*arrays: Array) -> Packed:
        return program(*arrays)

    return jax.jit(jaxwake_program, compiler_options=_options(program.optimised))


def _signature(arrays: Sequence[Any]) -> Signature:
    return tuple((kind.shape, kind.dtype, kind.weak_type) for kind in map(jax.typeof, arrays))


def _settings() -> tuple[Any, ...]:
    """Those of JAX that change what a program does."""
    config: Any = jax.config
    return config.jax_enable_x64, config.jax_default_matmul_precision, config.jax_default_device


@contextmanager
def _no_collections() -> Iterator[None]:
    """Tracing makes millions of objects, and the garbage collector would keep visiting them."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _traced(program: Program, signature: Signature) -> Any:
    like = (jax.ShapeDtypeStruct(shape, dtype, weak_type=weak) for shape, dtype, weak in signature)
    with _no_collections():
        return _jitted(program).trace(*like)


@lru_cache(_KEPT)
def _stored(program: Program, signature: Signature, settings: tuple) -> store.Entry:
    return store.Entry(program, (signature, settings, active_kernel()))


def _on_default_device(arrays: Sequence[Any]) -> bool:
    home = {jax.devices()[0]}
    placed = (array.sharding.device_set for array in arrays if isinstance(array, jax.Array))
    return _settings()[-1] is None and all(devices == home for devices in placed)


def run(program: Program, arrays: Sequence[Array]) -> Packed:
    if not _on_default_device(arrays):
        return _jitted(program)(*arrays)
    signature = _signature(arrays)
    with _ONE_COMPILER:
        entry = _stored(program, signature, _settings())
        if entry.executable is None:
            with _no_collections():
                entry.keep(_traced(program, signature).lower().compile())
    return entry.executable(*arrays)


def result_like(program: Program, arrays: Sequence[Array]) -> Packed:
    """The shapes and types of what `run` would return."""
    signature = _signature(arrays)
    executable = _stored(program, signature, _settings()).executable
    return (executable or _traced(program, signature)).out_info
