"""The trim of a whole helicopter: main rotor with Drees inflow, tail rotor and attitudes."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import optimistix as optx
from jaxtyping import Array, Float

from jaxwake.encounter.aircraft.aircraft import Aircraft, Disc, Field, Response, control_response
from jaxwake.encounter.aircraft.blade_element import DiscGrid, OnDisc, flap_imbalance
from jaxwake.encounter.turbine.wakes import Scalar
from jaxwake.piecewise import hypot
from jaxwake.tracing import unless_failed

GRAVITY = 9.80665

# θ0, θc, θs; β0, βc, βs; mean induced inflow; tail thrust over weight; pitch and roll attitude.
Trim = Float[Array, "10"]


class Helicopter(eqx.Module):
    """In SI units and hub axes. A clockwise rotor is solved as its mirror image.

    The airframe carries no loads, the shaft is not tilted, and the tail rotor is a side force.
    """

    disc: Disc
    grid: DiscGrid
    blades: int = eqx.field(static=True)
    chord: Scalar
    twist: Scalar  # per radius, zero at 0.75 R
    lift_slope: Scalar
    drag_coefficient: Scalar
    mass: Scalar
    density: Scalar
    hub_height: Scalar  # above the centre of gravity
    tail_rotor: Float[Array, "2"]  # aft of and above the centre of gravity

    @property
    def weight(self) -> Scalar:
        return GRAVITY * self.mass

    @property
    def _force_scale(self) -> Scalar:
        return self.density * jnp.pi * (self.disc.radius * self.disc.tip_speed) ** 2

    @property
    def _lift_scale(self) -> Scalar:
        """½ σ a."""
        return self.blades * self.chord * self.lift_slope / (2 * jnp.pi * self.disc.radius)

    def _balance(self, trim: Trim, gust: OnDisc) -> tuple[Trim, Scalar]:
        """What is left of the ten equations, and the main rotor's torque in N m."""
        disc, grid = self.disc, self.grid
        pitch, flap, (induced, tail, nose_up, roll) = trim[:3], trim[3:6], trim[6:]
        attack = jnp.arctan(jnp.tan(nose_up) / jnp.cos(roll))
        mu, through = disc.advance_ratio * jnp.cos(attack), -disc.advance_ratio * jnp.sin(attack)
        total = hypot(mu, through + induced)
        # Drees's (4/3)(1 − cos χ − 1.8 μ²)/sin χ, written so that it holds in hover.
        skew = 4 / 3 * mu * (1 / (total + through + induced) - 1.8 * total)
        drees = induced * (1 + grid.r * (skew * grid.cos - 2 * mu * grid.sin))
        normal = through + drees + gust + grid.flap_inflow(flap, mu)
        tangential = grid.r + mu * grid.sin
        incidence = (grid.wave(pitch) + self.twist * (grid.r - 0.75)) * tangential - normal
        lift = incidence * tangential
        drag = incidence * normal + self.drag_coefficient / self.lift_slope * tangential**2

        scale, inward = self._lift_scale * self._force_scale, grid.wave(flap) * lift
        aft, starboard = drag * grid.sin - inward * grid.cos, -drag * grid.cos - inward * grid.sin
        force = scale * jnp.array([grid.integral(part) for part in (aft, starboard, lift)])
        torque = scale * disc.radius * grid.integral(grid.r * drag)
        # N/2 springs of stiffness (ν² − 1) I Ω², with I from the Lock number.
        assert disc.lock_number is not None
        spring = scale * disc.radius * (disc.flap_frequency**2 - 1) / disc.lock_number
        side = self.weight * jnp.array([0, tail, 0])
        level = jnp.cos(nose_up)
        down = jnp.array([jnp.sin(nose_up), level * jnp.sin(roll), -level * jnp.cos(roll)])
        moment = (
            jnp.array([spring * flap[2], -spring * flap[1], -torque])
            + jnp.cross(jnp.array([0, 0, self.hub_height]), force)
            + jnp.cross(jnp.insert(self.tail_rotor, 1, 0.0), side)
        )
        misses = [
            (force + side) / self.weight + down,
            moment / (self.weight * disc.radius),
            flap_imbalance(disc, flap, grid.flap_moment(lift)),
            (2 * induced * total * self._force_scale - force[2]) / self.weight,
        ]
        return jnp.hstack(misses), torque

    def hover_guess(self) -> Trim:
        ct = self.weight / self._force_scale
        induced = ct / (2 * jnp.sqrt(ct / 2 + self.disc.advance_ratio**2))
        collective = 3 * ct / self._lift_scale + 1.5 * induced
        return jnp.zeros(10).at[0].set(collective).at[6].set(induced)

    def trim(self, gust: OnDisc, guess: Trim) -> Trim:
        """In the extra inflow `gust`; NaN if Newton's method finds no trim at small angles."""
        found: optx.Solution[Array, Any] = optx.root_find(
            _misses,
            optx.Newton(rtol=1e-10, atol=1e-10),
            jax.lax.stop_gradient(guess),
            args=(self, gust),
            max_steps=30,
            throw=False,
        )
        sound = (found.result == optx.RESULTS.successful) & (jnp.abs(found.value).max() < 1)
        return unless_failed(~sound, found.value)

    def describe(self, trim: Trim, gust: OnDisc) -> Response:
        """What a trim holds besides the controls; the tail rotor's thrust opposes the torque."""
        return {
            "flap_deg": jnp.degrees(trim[3:6]),
            "pitch_deg": jnp.degrees(trim[8]),
            "roll_deg": self.disc.handedness * jnp.degrees(trim[9]),
            "tail_thrust": self.weight * trim[7],
            "power": self.disc.omega * self._balance(trim, gust)[1],
        }


def _misses(trim: Trim, given: tuple[Helicopter, OnDisc]) -> Trim:
    return given[0]._balance(trim, given[1])[0]


class TrimmedHelicopter(Aircraft):
    """Its response is the trim in the field less the trim in still air."""

    helicopter: Helicopter
    still_trim: Trim

    @classmethod
    def of(cls, helicopter: Helicopter) -> "TrimmedHelicopter":
        return cls(helicopter, helicopter.trim(jnp.zeros((1, 1)), helicopter.hover_guess()))

    @property
    def resolution(self) -> Scalar:
        return self.helicopter.disc.radius * self.helicopter.grid.widest_gap

    def respond(self, field: Field) -> Response:
        helicopter, still = self.helicopter, self.still_trim
        gust = helicopter.grid.inflow(field, helicopter.disc)
        trim = helicopter.trim(gust, still)
        before = helicopter.describe(still, jnp.zeros((1, 1)))
        changes = jax.tree.map(jnp.subtract, helicopter.describe(trim, gust), before)
        return control_response(trim[:3] - still[:3], helicopter.disc.margin) | changes
