"""The far wake: copies of the last free turn, carried on at the speed that it has had of late.

Its strength and its sinking are states. An unstable wake's last turn changes wildly, and the
many turns behind it do not follow at once.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy
from jaxtyping import Array, Float

from jaxwake.piecewise import minimum
from jaxwake.rotor.kinematics import dot
from jaxwake.wake.age import AgeGrid
from jaxwake.wake.ground import Ground

# Copy k stands for this many turns, so six copies reach 32 turns past the free wake.
_TURNS_PER_COPY = (1, 1, 2, 4, 8, 16, 32)
_SEGMENTS_PER_COPY = 12
# In a transient the last turn may bunch up or stand still. Over momentum theory's speed, the
# copies sink at least so fast, and they fade if they would still lie closer than that.
_SLOWEST = 0.5
_REACH = 0.8  # R; the length of far wake that does most to the rotor


class Momentum(NamedTuple):
    """Momentum theory for a wake of some strength in a stream, from hover to fast flight."""

    ct: Float[Array, ""]
    stream: Float[Array, "3"]

    @property
    def hover_inflow(self) -> Float[Array, ""]:
        return (self.ct**2 / 4 + 1e-12) ** 0.25

    @property
    def speed(self) -> Float[Array, ""]:
        return jnp.sqrt(self.hover_inflow**2 + dot(self.stream, self.stream))

    @property
    def renewal_rate(self) -> Float[Array, ""]:
        """At which the far wake takes on the strength of what flows into it."""
        return self.speed / _REACH


def _resampling(old: np.ndarray, new: np.ndarray) -> Float[np.ndarray, "new old"]:
    return scipy.interpolate.make_interp_spline(old, np.eye(len(old)), k=min(3, len(old) - 1))(new)


def _kept_moving(
    travel: Float[Array, "line 1 3"],
    widening: Float[Array, "line 1"] | float,
    radii: Float[Array, " line"],
    momentum: Momentum,
) -> Float[Array, "line 1 3"]:
    induced = 2 * jnp.pi * momentum.hover_inflow**2 / momentum.speed  # travel in a turn
    side = momentum.ct / 2 / momentum.hover_inflow**2  # ±1, except without thrust
    sinking = side * (2 * jnp.pi * momentum.stream[2] - travel[..., 2]) + widening
    lacking = induced * jax.nn.softplus(20 * (_SLOWEST * radii[:, None] - sinking / induced)) / 20
    return travel.at[..., 2].add(-side * lacking)


def _per_turn(
    grid: AgeGrid, values: Float[Array, "blade line age ..."]
) -> Float[Array, "line 1 ..."]:
    turn = grid.per_turn
    return (values[:, :, turn:] - values[:, :, :-turn])[:, :, -turn:].mean(axis=(0, 2))[:, None]


def last_sinking(
    grid: AgeGrid, lines: Float[Array, "blade line age 3"], stream: Float[Array, "3"]
) -> Float[Array, " line"]:
    """The speed at which the last free turn sinks through the stream."""
    return stream[2] - _per_turn(grid, lines[..., 2])[:, 0] / (2 * jnp.pi)


def far_wake(
    grid: AgeGrid,
    copies: int,
    lines: Float[Array, "blade line age 3"],
    radii: Float[Array, " line"],
    sinking: Float[Array, " line"],
    momentum: Momentum,
    ground: Ground | None,
) -> tuple[Float[Array, "copy blade line vertex 3"], Float[Array, " copy"]]:
    """Its vertices, and the turns that each copy counts for. `lines` leave the blade at `radii`.

    The free wake must be a turn long at least.
    """
    turn = grid.per_turn
    segments = min(_SEGMENTS_PER_COPY, turn)
    resample = _resampling(np.linspace(0, 1, turn + 1), np.linspace(0, 1, segments + 1))
    last_turn = jnp.einsum("va,blax->blvx", resample, lines[:, :, -turn - 1 :], precision="highest")
    turns = np.array(_TURNS_PER_COPY[:copies], float)
    distance = (np.cumsum(turns) - (turns - 1) / 2)[:, None, None, None]

    present = _per_turn(grid, lines)
    travel = present.at[:, 0, 2].set(2 * jnp.pi * (momentum.stream[2] - sinking))
    if ground is None:
        travel, widening = _kept_moving(travel, 0.0, radii, momentum), jnp.zeros((1, 1))
        vertices = last_turn + distance[..., None] * travel
    else:
        centre = lines[:, :, -turn:].mean(axis=(0, 2))[:, None]
        steps = np.arange(grid.markers + 1)[:, None] - grid.markers + (turn - 1) / 2
        widening = _per_turn(grid, ground.reach(lines - centre - steps / turn * present))
        travel = _kept_moving(travel, widening, radii, momentum)
        shift = distance[..., None] * travel
        vertices = ground.deflected(last_turn, centre, shift, distance * widening)

    spacing_squared = jnp.sum(travel[-1] ** 2) + widening[-1, 0] ** 2
    room = spacing_squared / (2 * jnp.pi * _SLOWEST * momentum.hover_inflow) ** 2
    # A coarse polygon encloses less than the turn that it copies; more circulation makes up for it.
    area = np.sinc(2 / turn) / np.sinc(2 / segments)
    room = minimum(room, 1e4)
    return vertices, area * turns * room / (1 + room**4) ** 0.25
