"""The air's force on a lifting line."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.structure.line import Line
from jaxwake.structure.structure import Airload
from jaxwake.surface.blade import Blade
from jaxwake.surface.sections import Lift
from jaxwake.vectors import magnitude


def airload(
    blade: Blade,
    line: Line,
    lift: Lift,
    velocity: Float[Array, "blade station 3"],
    upwash_rate: Float[Array, "blade station"],
) -> Airload:
    """Kutta–Joukowski lift Γ V × s, drag along V, and Theodorsen's apparent mass π b² dW/dt.

    V is the `velocity` of the air past the line, with the wind and the induced part, s the span's
    direction, b the semichord, and dW/dt the `upwash_rate` at mid-chord.
    """
    _, up = line.section_axes(blade.radii, blade.twist)
    drag = magnitude(*jnp.moveaxis(velocity, -1, 0)) * blade.chord * lift.cd / 2
    apparent_mass = jnp.pi * blade.chord**2 / 4
    force = (
        lift.circulation[..., None] * jnp.cross(velocity, line.axes(blade.radii).span)
        + drag[..., None] * velocity
        + (apparent_mass * upwash_rate)[..., None] * up
    )
    return Airload(blade.radii, blade.widths, force, apparent_mass, up)
