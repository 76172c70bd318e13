"""Descent within bounds by any Optax optimiser, on a function that is costly and may fail.

The optimiser moves angles u, with x = middle + half-width · sin u. No step can then leave the
bounds, and a minimum on a bound is an ordinary one in u, so line searches and quasi-Newton
updates need no projection. The objective is scaled so that its first gradient has unit length.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jaxtyping import Array, ArrayLike, Float

Point = Float[np.ndarray, " variable"]

_LARGEST_ANGLE = np.pi / 2 - 0.05  # to start from: on a bound itself, dx/du is zero
_LONGEST_STEP = 0.3  # of the default optimiser; longer ones lose the benefit of a warm start
_RETREATS = 6  # halvings of a step at whose end the function fails
_FLAT = 1e-8  # a gradient this small, relative to the value, is the error of the solves


@dataclass(frozen=True)
class Evaluation:
    point: Point
    value: float
    gradient: Point
    state: Any  # whatever the function keeps, to start its next evaluation from


# From a point, and the state of a nearby evaluation: the value, the gradient and the new state.
# The function fails by giving a value or a gradient that is not finite.
Function = Callable[[Point, Any], tuple[float, Point, Any]]


@dataclass
class Descent:
    """The course of a search. It has no `best` if the function fails at the start."""

    best: Evaluation | None = None
    points: list[Point] = field(default_factory=list)  # the start, then one for each step
    values: list[float] = field(default_factory=list)
    slopes: list[float] = field(default_factory=list)  # of the projected gradient; 1 at the start
    evaluations: int = 0
    failures: list[Point] = field(default_factory=list)
    problem: str = ""  # why it has not converged; empty if it has


def default_optimiser() -> optax.GradientTransformation:
    """L-BFGS with a line search, whose first trial is never far away."""
    return optax.chain(
        optax.scale_by_lbfgs(memory_size=20),
        optax.scale(-1.0),
        optax.clip_by_global_norm(_LONGEST_STEP),
        optax.scale_by_zoom_linesearch(max_linesearch_steps=8, initial_guess_strategy="one"),
    )


def _key(angles: Point) -> bytes:
    """Rounded, since a line search and `descend` add up the same step differently."""
    return angles.round(12).tobytes()


class _Landscape:
    """The function in the optimiser's variables. No point is evaluated twice."""

    def __init__(self, function: Function, low: Point, high: Point, state: Any) -> None:
        self.function, self.low, self.high, self.first_state = function, low, high, state
        self.middle, self.half = (low + high) / 2, (high - low) / 2
        self.scale = 1.0
        self.record = Descent()
        self.latest: Evaluation | None = None
        self.known: dict[bytes, Evaluation | None] = {}

    def unit(self, point: Point) -> Point:
        """From −1 at the lower bound to 1 at the upper one."""
        return (point - self.middle) / np.where(self.half > 0, self.half, 1)

    def _state_near(self, point: Point) -> Any:
        kept = [each for each in (self.record.best, self.latest) if each is not None]
        if not kept:
            return self.first_state
        return min(kept, key=lambda e: np.sum((self.unit(e.point) - self.unit(point)) ** 2)).state

    def knows(self, angles: Point) -> bool:
        return _key(angles) in self.known or not np.isfinite(angles).all()

    def at(self, angles: Point) -> Evaluation | None:
        """None where the function fails."""
        if not np.isfinite(angles).all():
            return None
        key, record = _key(angles), self.record
        if key in self.known:
            return self.known[key]
        point = np.clip(self.middle + self.half * np.sin(angles), self.low, self.high)
        value, gradient, state = self.function(point, self._state_near(point))
        record.evaluations += 1
        if np.isfinite(value) and np.isfinite(gradient).all():
            self.latest = Evaluation(point, value, gradient, state)
            self.known[key] = Evaluation(point, value, gradient, None)  # states are large
            if record.best is None or value < record.best.value:
                record.best = self.latest
        else:
            self.known[key] = None
            record.failures.append(point)
        return self.known[key]

    def scaled(self, angles: Point) -> tuple[float, Point]:
        here = self.at(angles)
        if here is None:
            return np.inf, np.zeros_like(angles)
        return here.value / self.scale, here.gradient * self.half * np.cos(angles) / self.scale

    def slope(self, here: Evaluation) -> float:
        """The length of the scaled gradient, less what points out of the bounds."""
        unit, gradient = self.unit(here.point), here.gradient * self.half / self.scale
        return float(np.linalg.norm(unit - np.clip(unit - gradient, -1, 1)))


class _Stepper:
    """An optimiser's compiled update, whose line search may ask for the function anywhere.

    The function runs JAX itself, so compiled code cannot call it. The search only looks values
    up; if it misses one, that is evaluated and the update runs again.
    """

    def __init__(self, optimiser: optax.GradientTransformation, land: _Landscape, angles: Point):
        self.optimiser, self.land = optax.with_extra_args_support(optimiser), land
        self.memory = jax.device_get(jax.jit(self.optimiser.init)(angles))
        self.missed: list[Point] = []
        self.compiled = jax.jit(self._update)

    def _look_up(self, angles: ArrayLike) -> tuple[np.ndarray, Point]:
        trial = np.array(angles)
        if self.land.knows(trial):
            value, gradient = self.land.scaled(trial)
            return np.asarray(value, float), gradient
        self.missed.append(trial)
        return np.asarray(np.inf), np.zeros_like(trial)

    def _tangent_plane(self, angles: Float[Array, " variable"]) -> Float[Array, ""]:
        fixed = jax.lax.stop_gradient(angles)
        value, gradient = jax.pure_callback(self._look_up, (fixed[0], fixed), fixed)
        return value + jnp.vdot(gradient, angles - fixed)

    def _update(self, memory: Any, angles: Array, value: Array, gradient: Array) -> Any:
        extras = {"value": value, "grad": gradient, "value_fn": self._tangent_plane}
        return self.optimiser.update(gradient, memory, angles, **extras)

    def step(self, angles: Point) -> Point:
        while True:
            self.missed.clear()
            result = self.compiled(self.memory, angles, *self.land.scaled(angles))
            update, memory = jax.device_get(result)
            if not self.missed:
                self.memory = memory
                return update
            self.land.at(self.missed[0])


def descend(
    function: Function,
    start: Point,
    bounds: tuple[Point, Point],
    optimiser: optax.GradientTransformation,
    *,
    max_steps: int,
    tolerance: float,
    goal: float = -np.inf,
    state: Any = None,
    report: Callable[[Descent], None] = lambda _: None,
) -> Descent:
    """Step until the gradient has fallen by the factor `tolerance`, or the value to `goal`."""
    land = _Landscape(function, *bounds, state)
    record = land.record
    angles = np.clip(np.arcsin(land.unit(start).clip(-1, 1)), -_LARGEST_ANGLE, _LARGEST_ANGLE)
    here = land.at(angles)
    if here is None:
        record.problem = "it failed at the start."
        return record
    land.scale = float(np.linalg.norm(here.gradient * land.half)) or 1.0
    stepper = _Stepper(optimiser, land, angles)

    while True:
        record.points.append(here.point)
        record.values.append(here.value)
        record.slopes.append(land.slope(here))
        report(record)
        best = record.best or here
        flat = _FLAT * abs(best.value) / land.scale
        if best.value <= goal or land.slope(best) <= max(tolerance, flat):
            return record
        if len(record.values) > max_steps:
            record.problem = f"it was still descending after {max_steps} steps; raise max_steps."
            return record

        update = stepper.step(angles)
        trials = (angles + update / 2**k for k in range(_RETREATS + 1))
        reached = next((trial for trial in trials if land.at(trial) is not None), None)
        if reached is None:
            record.problem = "every shortened step failed too."
            return record
        angles, here = reached, land.at(reached) or here
        # One step of no length is no stall: a learning rate may start from zero.
        if len(record.points) > 2 and all(np.all(p == here.point) for p in record.points[-3:]):
            record.problem = "no step lowers the objective any further."
            return record
