"""Induced velocity from a stored result."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import xarray as xr
from jaxtyping import Array, ArrayLike, Float

from jaxwake.case.wake import CORES
from jaxwake.compiling import compiled
from jaxwake.dynamics.field import Sources, Summation, as_points
from jaxwake.io.results import upgraded
from jaxwake.vortex import Core
from jaxwake.wake.ground import Ground
from jaxwake.wake.rays import Rays
from jaxwake.wake.vortices import Radii, Vortices


@compiled(optimise=False)
def _mean(points: Array, frames: Sources, core: Core, ground: Ground | None) -> Array:
    def add(total: Array, now: Sources) -> tuple[Array, None]:
        return total + now.velocity(points, now.vortices.radii.probe, Summation(core), ground), None

    return jax.lax.scan(add, jnp.zeros_like(points), frames)[0] / len(frames.vortices.vertices)


def _sources(frames: xr.Dataset) -> Sources:
    def values(name: str) -> Any:
        return frames[name].data.astype(float)

    circulation = values("vortex_circulation") * (1 - values("vortex_is_ring"))
    radii = Radii(None, None, None, values("vortex_frame_core"))
    vortices = Vortices(values("vortex_vertices"), circulation, radii)
    if "ray_origin" not in frames:
        return Sources(vortices, None)
    parts = (values(f"ray_{name}") for name in ("origin", "direction", "vorticity", "core"))
    return Sources(vortices, Rays(*parts))


def stored_velocity(
    dataset: xr.Dataset, points: ArrayLike, frame: int | None = None
) -> Float[np.ndarray, "point 3"]:
    """Induced velocity in m/s at `points` in m: at one `frame`, or the last revolution's mean."""
    last_revolution = slice(-int(dataset.attrs["frames_per_revolution"]), None)
    frames = dataset.isel(frame=last_revolution if frame is None else [frame])
    ground = None
    if "ground_height" in dataset:
        ground = Ground(
            jnp.asarray(dataset.ground_normal.data), jnp.asarray(dataset.ground_height.data)
        )
    core = CORES[dataset.attrs["core"]]
    return np.asarray(_mean(as_points(points), _sources(upgraded(frames)), core, ground))
