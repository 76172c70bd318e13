"""Loads the native kernel, and decides which implementation evaluates the sum on a CPU."""

import ctypes
import functools
import importlib.util
import os

import jax

from jaxwake.errors import InputError, suggest, warn

TARGET = "jaxwake_biot_savart"
NATIVE = ("portable", "avx2", "avx512")  # by level, as in native/module.cc
_INTERFACE = 1


@functools.cache
def _load() -> int | str:
    """Register the handler with XLA. Returns the processor's best level, or what went wrong."""
    spec = importlib.util.find_spec("jaxwake.vortex._kernel")
    if spec is None or spec.origin is None:
        return "it was not built"
    try:
        library = ctypes.CDLL(spec.origin)
        if library.jaxwake_interface() != _INTERFACE:
            return "it was built for another version of jaxwake"
        handler = jax.ffi.pycapsule(getattr(library, TARGET))
        jax.ffi.register_ffi_target(TARGET, handler, platform="cpu")
    except (OSError, AttributeError, RuntimeError) as error:
        return str(error)
    return library.jaxwake_best_level()


def available_kernels() -> tuple[str, ...]:
    """The implementations that this machine's CPU can run, slowest first."""
    level = _load()
    return ("jax",) if isinstance(level, str) else ("jax", *NATIVE[: level + 1])


@functools.cache
def cpu_kernel() -> str:
    """The fastest implementation, or the one that `JAXWAKE_KERNEL` names."""
    wanted = os.environ.get("JAXWAKE_KERNEL", "").strip().lower()
    if wanted not in ("", "jax", *NATIVE):
        raise InputError(f"JAXWAKE_KERNEL is {wanted!r}; {suggest(wanted, ('jax', *NATIVE))}")
    if wanted == "jax" or wanted in available_kernels():
        return wanted
    best = available_kernels()[-1]
    if best == "jax":
        warn(
            f"the native kernel cannot be loaded ({_load()}), so the slower JAX path is used. "
            "Reinstall jaxwake with a C++17 compiler at hand, or set JAXWAKE_KERNEL=jax."
        )
    elif wanted:
        warn(f"this processor cannot run the {wanted} kernel, so {best} is used.")
    return best


def active_kernel() -> str:
    """What sums velocities on the default device: "jax", "portable", "avx2" or "avx512"."""
    return cpu_kernel() if jax.default_backend() == "cpu" else "jax"
