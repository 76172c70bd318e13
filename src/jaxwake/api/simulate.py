"""Time histories."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxwake.analysis.march import (
    Revolution,
    Stepping,
    default_step,
    last_sample,
    march,
    march_traced,
)
from jaxwake.api.arguments import check_case, check_count, check_room, starting_point
from jaxwake.api.result import Result
from jaxwake.case.advice import advise
from jaxwake.case.blueprint import prepare
from jaxwake.case.case import Case
from jaxwake.case.performance import performance
from jaxwake.compiling import compiled
from jaxwake.dynamics.loads import HubLoads
from jaxwake.dynamics.system import System
from jaxwake.errors import InputError, warn
from jaxwake.progress import show_progress
from jaxwake.tracing import is_traced, known_value

if TYPE_CHECKING:
    import diffrax
    import xarray as xr


class History(Result):
    """A run in time. After a divergence it holds the samples up to there, and NaN outputs."""

    rms_changes: Float[Array, " revolution"]  # of the wake's coordinates over each revolution, in R
    diverged: Bool[Array, ""]

    @property
    def rms_change(self) -> Float[Array, ""]:
        return self.rms_changes[..., -1]

    @property
    def diagnosis(self) -> str:
        """When the run diverged and what to change; empty if it did not."""
        if not self.diverged:
            return ""
        azimuth, scales = float(self.times[-1]), self.system.scales
        # Either the angle or its rate per radian shows that the blades were on their way.
        flapping = max(np.abs(own.flap[-1]).max(initial=0) for own in self.frames) > 0.7
        advice = (
            "The flapping runs away: lower the pitch, the advance ratio or rotor.lock_number."
            if flapping
            else "Raise wake.core_radius, or lower wake.step_deg or the time step."
        )
        when = f"{azimuth / scales.omega:.4g} s (revolution {azimuth / (2 * np.pi):.2f})"
        return f"the run diverged after {when}. {advice}"

    def _status(self) -> dict[str, Any]:
        revolutions = round(float(self.times[-1]) / (2 * np.pi), 4)
        return {
            "revolutions": revolutions,
            "rms_change": float(self.rms_change),
            "diverged": bool(self.diverged),
        }


@compiled(optimise=False)
def _mean_outputs(system: System, hubs: tuple[HubLoads, ...], kind: str, failed: Array) -> dict:
    """Trapezoidal means over the samples of one revolution."""
    means = jax.tree.map(lambda samples: jnp.mean(samples[1:] + samples[:-1], axis=0) / 2, hubs)
    poison = jnp.where(failed, jnp.nan, 1)  # as a factor, it reaches the gradients too
    return jax.tree.map(lambda value: value * poison, performance(system, means, kind))


def _joined(parts: list[Any]) -> Any:
    """Consecutive revolutions as one series; each starts with the last sample of the one before."""
    return jax.tree.map(
        lambda first, *rest: np.concatenate([first, *(r[1:] for r in rest)]), *parts
    )


class Recorder:
    """Gathers a run: hub loads for all of it, and whole states for its last revolutions."""

    def __init__(self, case: Case, system: System, keep: int) -> None:
        self.case, self.system, self.keep = case, system, keep
        self.series: list[tuple] = []
        self.changes: list[Any] = []
        self.recent: deque[Revolution] = deque(maxlen=keep + 1)

    def add(self, done: Revolution) -> None:
        self.series.append((done.times, done.hubs))
        self.changes.append(done.rms_change)
        self.recent.append(done)

    def history(self) -> History:
        last = self.recent[-1]
        steps = len(last.times) - 1
        lost = min(int(np.sum(~last.sound)), steps)
        times, hubs = jax.tree.map(lambda a: a[: len(a) - lost], _joined(self.series))
        frame_times, frames = jax.tree.map(
            lambda a: a[: len(a) - lost][-self.keep * steps :],
            _joined([(done.times, done.states) for done in self.recent]),
        )
        diverged = ~last.sound[-1]
        outputs = _mean_outputs(self.system, last.hubs, self.case["rotor.kind"], diverged)
        changes: Any = np.array(self.changes)
        return History(
            self.case,
            outputs,
            self.system,
            times,
            hubs,
            frame_times,
            frames,
            steps,
            changes,
            diverged,
        )


def _traced_history(case: Case, system: System, run: Revolution, keep: int) -> History:
    def joined(stacked: Array) -> Array:
        later = stacked[:, 1:].reshape(
            stacked[:, 1:].shape[0] * (stacked.shape[1] - 1), *stacked.shape[2:]
        )
        return jnp.concatenate([stacked[0, :1], later])

    times, hubs = jax.tree.map(joined, (run.times, run.hubs))
    frame_times, frames = jax.tree.map(lambda a: joined(a[-keep:])[1:], (run.times, run.states))
    diverged, steps = ~run.sound.all(), run.times.shape[1] - 1
    outputs = _mean_outputs(system, last_sample(run.hubs), case["rotor.kind"], diverged)
    return History(
        case, outputs, system, times, hubs, frame_times, frames, steps, run.rms_change, diverged
    )


def _in_precision(tree: Any, dtype: np.dtype) -> Any:
    return jax.tree.map(lambda x: x.astype(dtype) if eqx.is_inexact_array(x) else x, tree)


def _pc2b_steps(case: Case, name: str, steps: int | None) -> int:
    per_turn = case.blueprint.layout.per_turn
    speeds = {known_value(rotor["rpm"]) for rotor in case["rotors"]}
    if name != "pc2b":
        raise InputError(f'solver is {name!r}; give "pc2b" or a solver of Diffrax.')
    if steps not in (None, per_turn) or len(speeds) > 1 or case.blueprint.basis is not None:
        raise InputError(
            f"PC2B needs a square grid: {per_turn} steps in a revolution, rotors of one speed, "
            "and a wake that is not reduced."
        )
    return per_turn


def _method(solver: Any, controller: Any, adjoint: Any) -> Any:
    if solver is None or isinstance(solver, str):
        if controller or adjoint:
            raise InputError(
                "stepsize_controller and adjoint need a solver, such as diffrax.Tsit5()."
            )
        return solver or default_step
    import diffrax  # only now, since it takes a while to load

    from jaxwake.analysis.diffrax_step import DiffraxStep

    if not isinstance(solver, diffrax.AbstractSolver):
        raise InputError(f'solver is {solver!r}; give "pc2b" or a solver, such as diffrax.Tsit5().')
    return DiffraxStep(solver, controller, adjoint)


def simulate(
    case: Case,
    revolutions: int = 10,
    *,
    start: Result | xr.Dataset | None = None,
    keep: int = 1,
    steps_per_revolution: int | None = None,
    solver: diffrax.AbstractSolver | Literal["pc2b"] | None = None,
    stepsize_controller: diffrax.AbstractStepSizeController | None = None,
    adjoint: diffrax.AbstractAdjoint | None = None,
    dtype: Any = "float64",
    progress: bool = False,
    on_revolution: Callable[[History], None] | None = None,
) -> History:
    """March a case in time, from a rigid wake or from `start`: a result, in memory or loaded.

    Hub loads and flapping are kept at every step; the wake and the sections for the last `keep`
    revolutions. By default each step is one exponential Runge–Kutta step, and the run can be
    differentiated in both modes. Any Diffrax `solver` may fill the steps instead, with its
    `stepsize_controller` and `adjoint`; or "pc2b". `on_revolution` is given the history so far.

    In hover and slow flight the wake is unstable, and a gradient through more than a few
    revolutions is noise: differentiate `solve` there.
    """
    check_case(case)
    revolutions, keep = check_count("revolutions", revolutions, 1), check_count("keep", keep, 1)
    steps = case.blueprint.layout.steps if steps_per_revolution is None else steps_per_revolution
    if isinstance(solver, str):
        steps = _pc2b_steps(case, solver, steps_per_revolution)
    method = _method(solver, stepsize_controller, adjoint)
    stepping = Stepping(check_count("steps_per_revolution", steps, 4), method)
    if not any(np.dtype(dtype) == allowed for allowed in (np.float32, np.float64)):
        raise InputError(f'dtype is {dtype}; give "float64" or "float32".')
    check_room(case, min(keep + 1, revolutions) * stepping.steps, "lower keep")
    given = None if start is None else starting_point(start, case, isinstance(start, History))
    advise(case.blueprint)

    blueprint, given = _in_precision((case.blueprint, given), np.dtype(dtype))
    with jax.enable_x64(np.dtype(dtype) == np.float64):
        system, state = prepare(blueprint)
        system = system.with_tolerance(blueprint.layout.sum_tolerance)
        time, state = given or (np.zeros((), dtype), state)
        if is_traced((system, state)):
            run = march_traced(system, stepping, jnp.asarray(time), state, revolutions)
            return _traced_history(case, system, run, keep)

        seconds = (time + 2 * np.pi * np.array([0, revolutions])) / system.scales.omega
        for wind in system.air.winds:
            wind.check_reach(*seconds)
        recorder = Recorder(case, system, keep)
        with show_progress("revolution", revolutions, progress) as report:

            def take(done: Revolution) -> None:
                recorder.add(done)
                if on_revolution is not None:
                    on_revolution(recorder.history())
                ct = sum(hub.thrust[1:].mean() for hub in done.hubs) / np.pi
                report(len(recorder.changes), f"CT {ct:.5f}, wake change {done.rms_change:.1e}")

            time, state = jax.device_put((time, state))
            march(system, stepping, time, state, revolutions, take)
        history = recorder.history()
    if history.diverged:
        warn(history.diagnosis)
    return history
