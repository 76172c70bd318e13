"""The far wake: copies of the last free turn, carried on at the speed that it has."""

import jax.numpy as jnp
import numpy as np
import scipy.interpolate
from jaxtyping import Array, Float

from jaxwake.wake.age import AgeGrid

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
) -> tuple[Float[Array, "copy blade line vertex 3"], Float[Array, "copy blade line segment"]]:
    """Vertices and strengths of the far wake; the free wake must be a turn long at least."""
    turn = grid.per_turn
    travel = (lines[:, :, turn:] - lines[:, :, :-turn])[:, :, -turn:].mean(axis=(0, 2))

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
    travel_squared = jnp.sum(travel[-1] ** 2)
    weights = area * turns * travel_squared / (travel_squared + _LEAST_TRAVEL**2)
    return (
        vertices + distance[:, None, None, None, None] * travel[:, None],
        weights[:, None, None, None] * strengths,
    )
