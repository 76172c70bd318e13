"""The far wake: copies of the last free turn, carried on at the speed that it has."""

import jax.numpy as jnp
import numpy as np
import scipy.interpolate
from jaxtyping import Array, Float

from jaxwake.wake.age import AgeGrid
from jaxwake.wake.ground import Ground

# Copy k stands for this many turns, so six copies reach 32 turns past the free wake.
_TURNS_PER_COPY = (1, 1, 2, 4, 8, 16, 32)
_SEGMENTS_PER_COPY = 12
# Copies would pile up behind a wake that stands still. They fade below this travel per turn, in R.
_LEAST_TRAVEL = 0.03


def _resampling(old: np.ndarray, new: np.ndarray) -> Float[np.ndarray, "new old"]:
    return scipy.interpolate.make_interp_spline(old, np.eye(len(old)), k=min(3, len(old) - 1))(new)


def far_wake(
    grid: AgeGrid,
    copies: int,
    lines: Float[Array, "blade line age 3"],
    circulation: Float[Array, "blade line age"],
    ground: Ground | None,
) -> tuple[Float[Array, "copy blade line vertex 3"], Float[Array, "copy blade line segment"]]:
    """Vertices and strengths of the far wake; the free wake must be a turn long at least."""
    turn = grid.per_turn

    def per_turn(values: Float[Array, "blade line age ..."]) -> Float[Array, "line 1 ..."]:
        change = (values[:, :, turn:] - values[:, :, :-turn])[:, :, -turn:]
        return change.mean(axis=(0, 2))[:, None]

    segments = min(_SEGMENTS_PER_COPY, turn)
    fractions = np.linspace(0, 1, 2 * segments + 1)
    resample = jnp.asarray(_resampling(np.linspace(0, 1, turn + 1), fractions))
    vertices = jnp.einsum(
        "va,blax->blvx", resample[::2], lines[:, :, -turn - 1 :], precision="highest"
    )
    strengths = jnp.einsum(
        "sa,bla->bls", resample[1::2], circulation[:, :, -turn - 1 :], precision="highest"
    )

    turns = np.array(_TURNS_PER_COPY[:copies], float)
    distance = np.cumsum(turns) - (turns - 1) / 2
    # A coarse polygon encloses less than the turn that it copies; more circulation makes up for it.
    area = np.sinc(2 / turn) / np.sinc(2 / segments)
    travel, distance = per_turn(lines), distance[:, None, None, None]
    travel_squared, shift = jnp.sum(travel[-1] ** 2), distance[..., None] * travel
    if ground is None:
        vertices += shift
    else:
        centre = lines[:, :, -turn:].mean(axis=(0, 2))[:, None]
        steps = np.arange(grid.markers + 1)[:, None] - grid.markers + (turn - 1) / 2
        widening = per_turn(ground.reach(lines - centre - steps / turn * travel))
        vertices = ground.deflected(vertices, centre, shift, distance * widening)
        travel_squared += widening[-1, 0] ** 2
    weights = area * turns * travel_squared / (travel_squared + _LEAST_TRAVEL**2)
    return vertices, weights[:, None, None, None] * strengths
