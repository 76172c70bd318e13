"""Keeping the threads of BLAS out of the way of XLA's."""

import functools
import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import jax
from threadpoolctl import ThreadpoolController

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# The limit holds for the whole process, so the last of several callers lifts it.
_LOCK = threading.Lock()
_LIMITS: list[Any] = []


@functools.cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads the BLAS that JAX calls, so that it can be limited)

    return ThreadpoolController()


def one_blas_thread(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """For work on small matrices, which gain nothing from threads.

    After each call the threads of OpenBLAS spin for a while, on cores that the sums need.
    """

    @functools.wraps(function)
    def limited(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        with _LOCK:
            _LIMITS.append(_libraries().limit(limits=1, user_api="blas"))
        try:
            return jax.block_until_ready(function(*arguments, **options))
        finally:
            with _LOCK:
                _LIMITS.pop().restore_original_limits()

    return limited
