"""The four-state dynamic-stall model on a pitching section, and a fit of its constants to loops."""

from collections.abc import Sequence
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float
from scipy.optimize import least_squares

from jaxwake.airfoil.dynamic_stall import DynamicStall
from jaxwake.airfoil.indicial import WAGNER
from jaxwake.airfoil.polar import Polar
from jaxwake.compiling import compiled
from jaxwake.errors import InputError, warn

_PHASE = np.linspace(0, 2 * np.pi, 256, endpoint=False)
_RANGE = 0.05, 50.0  # semichords, for every constant


@dataclass(frozen=True)
class Loop:
    """Lift, measured or computed, over α = mean + amplitude · sin(phase), in radians."""

    mean: float
    amplitude: float
    reduced_frequency: float  # ωc/2U
    phase: Float[ArrayLike, " sample"]
    cl: Float[ArrayLike, " sample"]  # NaN marks a missing sample
    mach: float = 0.0
    reynolds: float = 1e6


@jax.jit
def stall_loop(
    model: DynamicStall,
    polar: Polar,
    mean: ArrayLike,
    amplitude: ArrayLike,
    reduced_frequency: ArrayLike,
    phase: ArrayLike,
    mach: ArrayLike = 0.0,
    reynolds: ArrayLike = 1e6,
) -> tuple[Array, Array, Array]:
    """Periodic cl, cd and cm at `phase`, in a pitch about the quarter chord.

    Each state is a linear lag of what comes before it, so the cycle follows harmonic by harmonic,
    with no marching and no transient.
    """

    def lagged(target: Array, rate: ArrayLike) -> Array:
        frequency = reduced_frequency * np.arange(len(_PHASE) // 2 + 1)
        return jnp.fft.irfft(jnp.fft.rfft(target) * rate / (rate + 1j * frequency))

    swing = amplitude * jnp.sin(_PHASE)
    pitch_rate = amplitude * reduced_frequency * jnp.cos(_PHASE)
    rear = mean + swing + pitch_rate  # the angle at three quarters of the chord
    effective = WAGNER.effective(rear, jnp.stack([lagged(rear, b) for b in WAGNER.rates], axis=-1))

    state = jnp.zeros((len(_PHASE), 2))
    for i in range(2):
        rate, target = model.relaxation(polar, state, effective, pitch_rate, mach, reynolds)
        state = state.at[:, i].set(lagged(target[:, i], rate[0, i]))
    cl, cd, cm = model.coefficients(polar, state, effective, mach, reynolds)

    # The circulatory lift tilts with the effective angle; the apparent mass is Theodorsen's.
    acceleration = -(reduced_frequency**2) * swing
    loads = (
        cl + jnp.pi * (pitch_rate + acceleration / 2),
        cd + cl * (mean + swing - effective),
        cm - jnp.pi / 2 * (pitch_rate + 3 * acceleration / 8),
    )
    cl, cd, cm = (jnp.interp(phase, _PHASE, load, period=2 * np.pi) for load in loads)
    return cl, cd, cm


def fit_dynamic_stall(polar: Polar, loops: Sequence[Loop], *, damping: bool = True) -> DynamicStall:
    """The constants with the least mean square error in lift, each loop counting equally.

    Without `damping` only the two lags of the published model are fitted.
    """
    if not loops:
        raise InputError("there are no loops to fit; give at least one that reaches stall.")
    samples = [_samples(loop, number) for number, loop in enumerate(loops, 1)]
    motions = np.array(
        [(q.mean, q.amplitude, q.reduced_frequency, q.mach, q.reynolds) for q in loops]
    )

    def errors(logarithms: Array) -> tuple[Array, Array]:
        model = DynamicStall(*jnp.exp(logarithms))
        lifts = jax.vmap(lambda m: stall_loop(model, polar, *m[:3], _PHASE, *m[3:])[0])(motions)
        values = jnp.concatenate(
            [
                (jnp.interp(phase, _PHASE, lift, period=2 * np.pi) - cl) / np.sqrt(len(cl))
                for lift, (phase, cl) in zip(lifts, samples, strict=True)
            ]
        )
        return values, values

    evaluate = compiled(jax.jacfwd(errors, has_aux=True))
    model = DynamicStall.from_polar(polar)
    start = [model.pressure_lag, model.separation_lag, *([model.separation_lag] * damping)]
    fit = least_squares(
        lambda x: np.array(evaluate(x)[1]),
        np.log(np.clip(np.array(start), *_RANGE)),
        lambda x: np.array(evaluate(x)[0]),
        bounds=tuple(np.log(_RANGE)),
    )
    if not fit.success:
        warn(f"the fit of the dynamic-stall model did not converge: {fit.message}")
    elif np.linalg.norm(fit.jac, axis=0)[:2].min() < 1e-3:
        warn("the loops hardly depend on the fitted lags; add one that goes further into stall.")
    return DynamicStall(*np.exp(fit.x))


def _samples(loop: Loop, number: int) -> tuple[np.ndarray, np.ndarray]:
    phase, cl = np.asarray(loop.phase, float), np.asarray(loop.cl, float)
    if phase.ndim != 1 or phase.shape != cl.shape:
        raise InputError(
            f"loop {number}: phase has shape {phase.shape} and cl {cl.shape}; they must match."
        )
    if not (np.isfinite([loop.mean, loop.amplitude]).all() and 0 < loop.reduced_frequency < np.inf):
        raise InputError(f"loop {number}: needs finite angles and a positive reduced frequency.")
    known = np.isfinite(phase) & np.isfinite(cl)
    if not known.any():
        raise InputError(f"loop {number}: has no finite samples of cl.")
    return phase[known], cl[known]
