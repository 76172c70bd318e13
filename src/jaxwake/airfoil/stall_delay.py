"""Rotational stall delay: a turning blade keeps part of the lift that separation would take."""

import math

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxwake.airfoil.compressibility import glauert_factor
from jaxwake.airfoil.polar import Coefficients, LiftLine, Polar, broadcast_floats, wrap_angle
from jaxwake.piecewise import maximum, minimum, smoothstep

_SNEL = 3.0
_EGGERS = 0.12  # chordwise over normal force, of the added load
_FADE = math.radians(25.0), math.radians(45.0)  # as in NREL's AirfoilPrep
_CORNER = 0.01  # rad
_SMALL_LOSS = 0.1  # of lift coefficient; a table strays this far from its line in attached flow


class StallDelay(Polar):
    """A blade's two-dimensional `polar`, corrected for rotation at each station.

        Δcl = 3 (c/r)² (a sin(α − α₀) − cl)                       Snel, Houwink and Bosschers (1994)
        Δcd = Δcl (sin α − 0.12 cos α) / (cos α + 0.12 sin α)     Eggers and others (2003)

    α₀ is the polar's zero-lift angle and a its attached slope, but no more than thin-airfoil
    theory's: a steeper fit comes from a laminar bubble, and is not lift that stall takes away.
    Only a loss of lift is restored, never more than all of it, and less and less from 25° to 45°.
    Negative stall is the mirror image of positive stall. The moment is unchanged.
    """

    polar: Polar
    chord_over_radius: Float[Array, " station"]  # c/r, with the station's own radius

    def coefficients(
        self, alpha: ArrayLike, mach: ArrayLike = 0.0, reynolds: ArrayLike = 1e6
    ) -> Coefficients:
        alpha, mach, reynolds, ratio = broadcast_floats(
            alpha, mach, reynolds, self.chord_over_radius
        )
        cl, cd, cm = self.polar.coefficients(alpha, mach, reynolds)
        slope, zero_lift = self.polar.attached(mach, reynolds)
        slope = minimum(slope, 2 * jnp.pi * glauert_factor(mach))
        angle = wrap_angle(alpha - zero_lift)
        side = jnp.where(angle < 0, -1.0, 1.0).astype(angle.dtype)

        # Lift of the wrong sign counts as none, so that nothing jumps where `side` does.
        loss = maximum(side * slope * jnp.sin(angle) - maximum(side * cl, 0.0), 0.0)
        loss *= 1 - jnp.exp(-((loss / _SMALL_LOSS) ** 4))
        share = _SNEL * ratio**2
        share /= (1 + share**8) ** (1 / 8)
        incidence = jnp.abs(wrap_angle(alpha))
        gain = share * loss * (1 - smoothstep((incidence - _FADE[0]) / (_FADE[1] - _FADE[0])))

        # Eggers's ratio is tan(α − atan 0.12). At smaller angles it would take drag away.
        tilt = _CORNER * jax.nn.softplus((incidence - math.atan(_EGGERS)) / _CORNER)
        tilt = minimum(tilt, _FADE[1])
        return cl + side * gain, cd + gain * jnp.tan(tilt), cm

    def attached(self, mach: ArrayLike = 0.0, reynolds: ArrayLike = 1e6) -> LiftLine:
        return self.polar.attached(mach, reynolds)

    def unsteady_constant(self, name: str, default: ArrayLike) -> Float[Array, "..."]:
        return self.polar.unsteady_constant(name, default)
