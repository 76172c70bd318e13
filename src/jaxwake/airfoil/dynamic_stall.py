"""Dynamic stall by lagged trailing-edge separation.

These are the two separation states of the four-state model of Hansen, Gaunaa and Madsen
(Risø-R-1354, 2004). The other two lag the shed wake and belong to the caller, who supplies the
effective angle: the rotor has its own, and `stall_fit` adds them for a section on its own.
"""

import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxwake.airfoil.polar import Polar, wrap_angle
from jaxwake.errors import InputError
from jaxwake.piecewise import clip
from jaxwake.tracing import is_traced

_PRESSURE_LAG, _SEPARATION_LAG = 1.5, 6.0  # semichords, from the same report
# Angles from zero lift between which the loads fade to the static data.
_FADE = math.radians(35.0), math.radians(55.0)
_SMALL_LIFT = 0.1  # below this, the ratio of static to attached lift says nothing of separation
_CORNER = 0.02  # rounds the limits of that ratio, for Newton's method
_LARGEST_LEAD = 0.3  # rad; the reduced pitch rate is unbounded where the speed passes zero


class DynamicStall(eqx.Module):
    """Two lags that delay separation and reattachment, with time in semichords travelled.

    With a and α₀ the polar's attached slope and zero-lift angle, α the effective angle and θ′
    the reduced pitch rate θ̇c/2U, the states are

        x₀, the angle from zero lift that the pressure has reached:  Tp x₀′ = α − α₀ + πθ′/a − x₀
        x₁, the attached share of the chord:                         Tf x₁′ = f(α₀ + x₀) − x₁

    where f is the share that Kirchhoff's law, cl = a(α − α₀)(1 + √f)²/4, reads from the polar.

    `stall_damping` Td, an addition to the published model and off by default, adds the lift
    Td · a(1 − x₁)x₀′. It stands for the vortex that forms while a stalled section pitches up, and
    for the loss of lift as it pitches down; measured loops put it near 6 semichords.

    Angles are in radians. All arguments broadcast; the states lie along the last axis.
    """

    pressure_lag: Float[Array, "..."]  # Tp
    separation_lag: Float[Array, "..."]  # Tf
    stall_damping: Float[Array, "..."]  # Td

    def __init__(
        self,
        pressure_lag: ArrayLike = _PRESSURE_LAG,
        separation_lag: ArrayLike = _SEPARATION_LAG,
        stall_damping: ArrayLike = 0.0,
    ) -> None:
        for name, lag in ("pressure_lag", pressure_lag), ("separation_lag", separation_lag):
            if not is_traced(lag) and not np.all(np.isfinite(lag) & np.greater(lag, 0)):
                raise InputError(f"{name} is {lag}; give a positive number of semichords.")
        if not is_traced(stall_damping) and not np.all(np.isfinite(stall_damping)):
            raise InputError(f"stall_damping is {stall_damping}; give a number of semichords.")
        self.stall_damping = jnp.asarray(stall_damping, float)
        self.pressure_lag = jnp.asarray(pressure_lag, float)
        self.separation_lag = jnp.asarray(separation_lag, float)

    @classmethod
    def from_polar(cls, polar: Polar) -> "DynamicStall":
        """With the lags that the polar's file gives (AeroDyn's T_p and T_f0), if it gives any."""
        return cls(
            polar.unsteady_constant("T_p", _PRESSURE_LAG),
            polar.unsteady_constant("T_f0", _SEPARATION_LAG),
        )

    def steady_state(
        self,
        polar: Polar,
        alpha: ArrayLike,
        mach: ArrayLike = 0.0,
        reynolds: ArrayLike = 1e6,
    ) -> Float[Array, "... 2"]:
        """The states after a long time at `alpha`."""
        slope, zero_lift = polar.attached(mach, reynolds)
        angle = _pressure_target(jnp.subtract(alpha, zero_lift), 0.0, slope)
        share = attached_share(polar, zero_lift + angle, mach, reynolds)
        return jnp.stack(jnp.broadcast_arrays(angle, share), axis=-1)

    def relaxation(
        self,
        polar: Polar,
        state: Float[Array, "... 2"],
        alpha: ArrayLike,
        pitch_rate: ArrayLike = 0.0,
        mach: ArrayLike = 0.0,
        reynolds: ArrayLike = 1e6,
    ) -> tuple[Float[Array, "... 2"], Float[Array, "... 2"]]:
        """(rate, target) such that x′ = rate · (target − x) per semichord."""
        slope, zero_lift = polar.attached(mach, reynolds)
        angle = _pressure_target(jnp.subtract(alpha, zero_lift), pitch_rate, slope)
        share = attached_share(polar, zero_lift + state[..., 0], mach, reynolds)
        target = jnp.stack(jnp.broadcast_arrays(angle, share), axis=-1)
        lags = jnp.stack(jnp.broadcast_arrays(self.pressure_lag, self.separation_lag), axis=-1)
        return jnp.broadcast_to(1 / lags, target.shape).astype(target.dtype), target

    def coefficients(
        self,
        polar: Polar,
        state: Float[Array, "... 2"],
        alpha: ArrayLike,
        mach: ArrayLike = 0.0,
        reynolds: ArrayLike = 1e6,
    ) -> tuple[Array, Array, Array]:
        """Circulatory cl, cd and cm, in the axes of the effective angle `alpha`.

        Each is its static value plus a term in the lag of separation, which vanishes in steady
        flow. The caller adds the apparent-mass loads.
        """
        slope, zero_lift = polar.attached(mach, reynolds)
        cl, cd, cm = polar.coefficients(alpha, mach, reynolds)
        least_drag = polar.coefficients(zero_lift, mach, reynolds)[1]
        angle = wrap_angle(jnp.subtract(alpha, zero_lift))
        ratio = _lift_ratio(cl, slope * angle)
        root = _kirchhoff_root(ratio)
        static, lagged = root**2, state[..., 1]
        # A section without lift, such as a cylinder, has no stall to delay.
        weight = _fade(angle, *_FADE) * _smoothstep(slope)

        # Attached less fully separated lift, in a form that stays regular at f = 1.
        beyond = _ramp(0.25 - ratio)
        lift_at_stake = slope * angle * ((3 + root) / (4 + 4 * root) + beyond)
        cl = cl + weight * lift_at_stake * (lagged - static)
        damping = (self.stall_damping / self.pressure_lag).astype(cl.dtype)
        # The bound matters near reversed flow, where the angle changes by degrees per semichord.
        cl = cl + weight * jnp.tanh(damping * slope * (1 - lagged) * (angle - state[..., 0]))
        cd = cd + weight * (cd - least_drag) * (_drag_share(lagged) - _drag_share(static))
        cm = cm + weight * cl * (_moment_arm(lagged) - _moment_arm(static))
        return cl, cd, cm


def attached_share(
    polar: Polar, alpha: ArrayLike, mach: ArrayLike = 0.0, reynolds: ArrayLike = 1e6
) -> Array:
    """The share f of the chord on which steady flow is attached, by Kirchhoff's law."""
    slope, zero_lift = polar.attached(mach, reynolds)
    cl = polar.coefficients(alpha, mach, reynolds)[0]
    return _kirchhoff_root(_lift_ratio(cl, slope * wrap_angle(jnp.subtract(alpha, zero_lift)))) ** 2


def _pressure_target(angle: Array, pitch_rate: ArrayLike, slope: Array) -> Array:
    """Goes back to zero in reversed flow, so as to be continuous across ±180°."""
    wrapped = wrap_angle(angle)
    lead = jnp.pi * pitch_rate * slope / (slope**2 + 0.01)
    lead = _LARGEST_LEAD * jnp.tanh(lead / _LARGEST_LEAD)
    return wrapped * _fade(wrapped, _FADE[1], math.pi) + lead


def _lift_ratio(static: Array, attached: Array) -> Array:
    """static / attached, going to 1 where both vanish."""
    return 1 + (static - attached) * attached**3 / (attached**4 + _SMALL_LIFT**4)


def _kirchhoff_root(ratio: Array) -> Array:
    """√f, between 0 and 1."""
    return 2 * jnp.sqrt(0.25 + _ramp(ratio - 0.25) - _ramp(ratio - 1)) - 1


def _drag_share(share: Array) -> Array:
    """Kirchhoff's pressure drag, (1 − √f)²/4, with a finite slope at f = 0."""
    return (1 - (share**2 + _CORNER**2) ** 0.25) ** 2 / 4


def _moment_arm(share: Array) -> Array:
    """cm/cl against f: the NACA 0012 fit of Leishman and Beddoes (J. AHS 34, 1989)."""
    return -0.135 * (1 - share) + 0.04 * jnp.sin(jnp.pi * share**2)


def _ramp(x: Array) -> Array:
    return _CORNER * jax.nn.softplus(x / _CORNER)


def _smoothstep(x: Array) -> Array:
    x = clip(x, 0.0, 1.0)
    return x**3 * (10 - 15 * x + 6 * x**2)


def _fade(angle: Array, start: float, end: float) -> Array:
    return 1 - _smoothstep((jnp.abs(angle) - start) / (end - start))
