"""Marching a linear periodic system, and its exact transpose."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

import jax
import numpy as np
from jaxtyping import Float, Inexact

from jaxwake.analysis.exponential import stage_weights

Columns = Inexact[np.ndarray, "state column"]
Rate = Callable[[float, Columns], Columns]

_STAGE_TIMES = (0.0, 0.5, 0.5, 1.0)
_stage_weights = jax.jit(stage_weights)


class Stepper:
    """The scheme of `ExponentialRK4`, on the host, so that any matrix or operator can drive it.

    `decay` holds each state's stiff decay rate at the start of each step of one `period`.
    """

    def __init__(self, period: float, decay: Float[np.ndarray, "step state"]) -> None:
        self.period, self.steps, self.size = period, len(decay), decay.shape[1]
        self.interval, self._decay = period / self.steps, decay
        # Most states do not decay, and share their weights.
        rates, which = np.unique(decay, return_inverse=True)
        self._which = which.reshape(decay.shape)
        padded = np.resize(rates, 2 ** len(rates).bit_length())  # few shapes to compile
        self._weights = self.interval * np.asarray(_stage_weights(-self.interval * padded))

    @property
    def times(self) -> Float[np.ndarray, " step"]:
        return self.interval * np.arange(self.steps)

    def _coefficients(self, step: int) -> tuple[np.ndarray, np.ndarray, list[float]]:
        times = [(step + fraction) * self.interval for fraction in _STAGE_TIMES]
        step %= self.steps
        return self._weights[:, :, self._which[step], None], self._decay[step, :, None], times

    def advance(self, rate: Rate, step: int, start: Columns) -> Columns:
        weights, decay, times = self._coefficients(step)
        y, slopes = start, []
        for stage, time in enumerate(times):
            slopes.append(rate(time, y) + decay * (y - start))
            y = start + sum(w * slope for w, slope in zip(weights[stage], slopes, strict=False))
        return y

    def retreat(self, transposed_rate: Rate, step: int, end: Columns) -> Columns:
        """The transpose of `advance`."""
        weights, decay, times = self._coefficients(step)
        y, start, slopes = end, 0 * end, [0 * end] * 4
        for stage in reversed(range(4)):
            slopes = [slopes[i] + weights[stage, i] * y for i in range(stage + 1)]
            start = start + y - decay * slopes[stage]
            y = transposed_rate(times[stage], slopes[stage]) + decay * slopes[stage]
        return start + y

    def forward(self, matrix: Callable[[float], Any], y: Columns) -> Iterator[Columns]:
        """The solution of y′ = `matrix`(ψ) y after each step of one period."""
        matrix = lru_cache(maxsize=1)(matrix)
        for step in range(self.steps):
            y = self.advance(lambda time, v: matrix(time) @ v, step, y)
            yield y

    def backward(self, matrix: Callable[[float], Any], y: Columns) -> Iterator[Columns]:
        """The adjoint solution at the start of each step, from the last to the first."""
        matrix = lru_cache(maxsize=1)(matrix)
        for step in reversed(range(self.steps)):
            y = self.retreat(lambda time, v: matrix(time).T @ v, step, y)
            yield y
