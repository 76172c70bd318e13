"""The unsteady integral boundary layer between two neighbouring stations.

A station holds (ln θ, ln(H − 1), n, ln √Cτ, u): momentum thickness, shape factor, amplification,
shear stress and edge speed. One set of equations serves from the stagnation point to the end of
the wake. It is multiplied through by u, so that it becomes Hiemenz's solution where the speed
upstream changes sign, and it weighs its laminar and turbulent forms by the share of the interval
that lies behind transition. The stagnation point and transition thus move continuously.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxwake.airfoil.solver import closures
from jaxwake.airfoil.solver.compressibility import correct_speed
from jaxwake.piecewise import clip, maximum, smoothstep

MOMENTUM, SHAPE, AMPLIFICATION, SHEAR, SPEED = range(5)
Station = Float[Array, "*batch 5"]

_TRANSITION_WIDTH = 0.5  # in n
_LATCH = 0.01  # θ·dn/ds behind transition: keeps the layer turbulent
# In a sudden deep stall θ would fall to zero, and H grow without bound. Past this H, where the
# closures mean nothing anyway, a source of θ holds it back.
_DEEPEST_SHAPE = 40.0
_QUASI_STEADY_SPEED = 0.3  # time derivatives fade below this, around the stagnation point


class Fluid(NamedTuple):
    reynolds: Float[Array, ""]
    mach: Float[Array, ""]
    critical_amplification: Float[Array, ""]


class Interval(NamedTuple):
    """What is known of the stretch that ends at a station."""

    length: Float[Array, "*batch"]
    direction: Float[Array, "*batch"]  # the sign of u in the direction of the flow
    tripped: Float[Array, "*batch"]  # the share that lies behind a trip
    wake: Bool[Array, "*batch"]
    dead_air: Float[Array, "*batch"]  # mean thickness of the still air behind a blunt edge
    # The time derivative of `evolving(station)` is rate · evolving(station) − history.
    rate: Float[Array, "*batch"]
    history: Station


def momentum_thickness(station: Station) -> Array:
    return jnp.exp(station[..., MOMENTUM])


def shape_factor(station: Station) -> Array:
    return 1 + jnp.exp(station[..., SHAPE])


def displacement_thickness(station: Station) -> Array:
    return momentum_thickness(station) * shape_factor(station)


def evolving(station: Station) -> Station:
    """The station with ln δ* for its shape: the quantities that are differenced in time."""
    thickness = station[..., MOMENTUM] + jnp.log(shape_factor(station))
    return jnp.where(jnp.arange(5) == SHAPE, thickness[..., None], station)


def merge(upper: Station, lower: Station) -> Station:
    """The start of the wake, from the two sides of the trailing edge."""
    sides = jnp.stack([upper, lower])
    momentum = momentum_thickness(sides)
    total = momentum.sum()
    return jnp.stack(
        [
            jnp.log(total),
            jnp.log(momentum @ jnp.exp(sides[:, SHAPE]) / total),
            jnp.zeros(()),
            jnp.log(momentum @ jnp.exp(sides[:, SHEAR]) / total),
            (lower[SPEED] - upper[SPEED]) / 2,
        ]
    )


class Local(NamedTuple):
    """A station, with the closures evaluated there."""

    station: Station
    speed: Array  # signed as u, with the compressibility correction
    momentum: Array
    shape: Array
    laminar: closures.Closure
    turbulent: closures.Closure
    lag: Array
    starting_shear: Array
    amplification: Array


def evaluate(station: Station, wake: Array, fluid: Fluid) -> Local:
    speed = correct_speed(station[..., SPEED], fluid.mach)
    momentum, shape = momentum_thickness(station), shape_factor(station)
    reynolds = fluid.reynolds * momentum * jnp.abs(speed)
    shear = jnp.exp(station[..., SHEAR])
    return Local(
        station,
        speed,
        momentum,
        shape,
        closures.laminar(shape),
        *closures.turbulent(shape, reynolds, shear, wake),
        closures.amplification(shape, reynolds) / momentum,
    )


def _past_transition(station: Station, fluid: Fluid) -> Array:
    """Runs from 0 to 1 across transition."""
    return (station[..., AMPLIFICATION] - fluid.critical_amplification) / _TRANSITION_WIDTH + 0.5


def turbulent_share(before: Station, after: Station, interval: Interval, fluid: Fluid) -> Array:
    """The mean intermittency of the interval, with n linear along it."""

    def integral(x: Array) -> Array:
        inside = clip(x, 0.0, 1.0)
        return inside**3 * (1 - inside / 2) + maximum(x - 1, 0.0)

    start, end = _past_transition(before, fluid), _past_transition(after, fluid)
    middle, spread = (start + end) / 2, jnp.sqrt((end - start) ** 2 + 0.01)
    free = (integral(middle + spread / 2) - integral(middle - spread / 2)) / spread
    # A trip does nothing to the stagnation point, should that move behind it.
    moving = smoothstep(interval.direction * before[..., SPEED] / _QUASI_STEADY_SPEED)
    return jnp.where(interval.wake, 1.0, 1 - (1 - free) * (1 - interval.tripped * moving))


def skin_friction(before: Station, after: Station, interval: Interval, fluid: Fluid) -> Array:
    """Wall shear at `after`, over the free stream's dynamic pressure."""
    local = evaluate(after, interval.wake, fluid)
    share = turbulent_share(before, after, interval, fluid)
    friction = (1 - share) * local.laminar.friction + share * local.turbulent.friction
    return 2 * friction * jnp.abs(local.speed) / (fluid.reynolds * local.momentum)


def interval_residual(
    one: Local, two: Local, interval: Interval, fluid: Fluid
) -> Float[Array, "*batch 4"]:
    """The equations of momentum, kinetic-energy shape, amplification and shear lag."""
    before, after = one.station, two.station
    length, share = interval.length, turbulent_share(before, after, interval, fluid)
    change = after - before

    # Centred differences, which turn backward at the stagnation point; `damped` ones do so
    # also where H changes fast, or the interval is longer than a turbulent layer's memory.
    entering = maximum(interval.direction * one.speed, 0.0)
    leaving = maximum(interval.direction * two.speed, 1e-9)
    centred = (4 * entering * leaving / (entering + leaving) ** 2) ** 2
    carrying = centred * (entering + leaving) / 2
    stiffness = share * length / (300 * two.momentum)
    damped = centred / (1 + 3 * change[..., SHAPE] ** 2 + stiffness**2)

    def mean(first: Array, second: Array, weight: Array = centred) -> Array:
        return second + weight * (first - second) / 2

    def blend(laminar: Array, turbulent: Array) -> Array:
        return laminar + share * (turbulent - laminar)

    def sources(local: Local) -> tuple[Array, Array]:
        scale = length / (fluid.reynolds * local.momentum**2)
        friction = blend(local.laminar.friction, local.turbulent.friction)
        dissipation = blend(local.laminar.dissipation, local.turbulent.dissipation)
        return scale * friction, scale * (dissipation - friction)

    # Time derivatives, times the length; `transit` is the time that the flow takes to cross.
    slow = leaving**2 + _QUASI_STEADY_SPEED**2
    transit = length * leaving / slow
    rates = interval.rate[..., None] * evolving(after) - interval.history
    thickening = transit * leaving * rates[..., MOMENTUM]
    displacing = transit * leaving * rates[..., SHAPE] * two.shape
    speeding = transit * interval.direction * rates[..., SPEED]
    mass_rate = displacing + two.shape * speeding
    energy_rate = displacing + thickening + 2 * speeding

    (friction_one, excess_one), (friction_two, excess_two) = sources(one), sources(two)
    acceleration = interval.direction * (two.speed - one.speed)
    shape = mean(
        one.shape + interval.dead_air / one.momentum, two.shape + interval.dead_air / two.momentum
    )
    momentum = carrying * change[..., MOMENTUM] + (2 + shape) * acceleration
    momentum += mass_rate - mean(friction_one, friction_two)
    excess = maximum(two.shape - _DEEPEST_SHAPE, 0.0) / 10
    momentum -= leaving * length / (two.shape * two.momentum) * excess**2

    energy_change = blend(
        jnp.log(two.laminar.energy_shape / one.laminar.energy_shape),
        jnp.log(two.turbulent.energy_shape / one.turbulent.energy_shape),
    )
    energy = carrying * energy_change + (1 - shape) * acceleration
    energy += energy_rate / blend(two.laminar.energy_shape, two.turbulent.energy_shape) - mass_rate
    energy -= mean(excess_one, excess_two, damped)

    latch = smoothstep(_past_transition(before, fluid)) * _LATCH / one.momentum
    growth = mean(one.amplification, two.amplification) + latch
    inherited = jnp.where(entering > 0, before[..., AMPLIFICATION], 0.0)
    amplification = after[..., AMPLIFICATION] - inherited
    amplification += transit * rates[..., AMPLIFICATION] - length * growth
    amplification = jnp.where(interval.wake, after[..., AMPLIFICATION], amplification)

    # In laminar flow the shear stress waits at the value from which transition would start it.
    lag = change[..., SHEAR] + 2 * acceleration / (entering + leaving + 1e-3)
    lag += transit * rates[..., SHEAR] - length * mean(
        one.lag / one.momentum, two.lag / two.momentum, damped
    )
    shear = blend(after[..., SHEAR] - jnp.log(two.starting_shear + 1e-3), lag)

    # Undo the factor u, so that one tolerance suits every station.
    scale = jnp.sqrt(entering**2 + acceleration**2)
    return jnp.stack(
        jnp.broadcast_arrays(momentum / scale, energy / scale, amplification, shear), axis=-1
    )
