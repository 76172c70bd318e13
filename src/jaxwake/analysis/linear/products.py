"""The compiled pieces of the Jacobian L + P S; see `jaxwake.analysis.linear.jacobian`."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Bool, Float

from jaxwake.analysis.linear.pairs import pair_derivatives
from jaxwake.analysis.linear.plant import rate_change
from jaxwake.compiling import quick_jit
from jaxwake.dynamics.system import Field, Induction, State, System
from jaxwake.wake.vortices import Vortices

TILE = 8  # so many points at a time keep the temporaries in a CPU's cache

Tiles = Float[Array, "tile point 3"]
Vectors = Float[Array, "vector state"]
Velocities = Float[Array, "vector entry"]  # each component at each point of the tiles
# The velocity's gradient and the velocity, at the stations and at the markers.
Known = tuple[tuple[Float[Array, "point 3 3"], Float[Array, "point 3"]], ...]


def _rows(field: Field) -> Float[Array, "point 3"]:
    return jnp.concatenate([part.reshape(-1, 3) for part in field])


def _tiles(field: Field) -> Tiles:
    points = _rows(field)
    return jnp.pad(points, ((0, -len(points) % TILE), (0, 0)), "edge").reshape(-1, TILE, 3)


@quick_jit
def field_at_points(
    system: System, time: Array, state: State
) -> tuple[Tiles, Bool[Array, " tile"], Known]:
    """The stations and then the markers, which tiles hold stations, and the flow there."""
    instants = system.instants(time, state)
    vortices = system.vortices(instants)
    stations, markers = system.stations(instants), system.markers(instants)

    def with_gradient(field: Field, radii: Array) -> tuple[Array, Array]:
        points = _rows(field)

        def shifted(shift: Array) -> tuple[Array, Array]:
            (velocity,) = system.induced((points + shift,), vortices, radii)
            return velocity, velocity

        return jax.jacfwd(shifted, has_aux=True)(jnp.zeros(3))

    known = with_gradient(stations, vortices.core), with_gradient(markers, vortices.smoothing)
    tiles = jnp.concatenate([_tiles(stations), _tiles(markers)])
    return tiles, jnp.arange(len(tiles)) < len(_tiles(stations)), known


@quick_jit
def through_vortices(
    system: System,
    time: Array,
    state: State,
    points: Tiles,
    at_stations: Bool[Array, " tile"],
    gains: Float[Array, "tile point 3 3"],
) -> Float[Array, "tile entry state"]:
    """Rows of S at the `points`, each three mixed by their point's gains.

    Each pair gives its share of a row with respect to the vortices; the wake model's own
    adjoint, which sums no velocities, carries that row back to the state.
    """
    flat, unravel = ravel_pytree(state)
    vortices, pull = jax.vjp(lambda x: system.vortices(system.instants(time, unravel(x))), flat)
    ground = system.air.ground

    def tile(this: tuple[Array, Array, Array]) -> Array:
        targets, on_blade, gain = this
        radius = jnp.where(on_blade, vortices.core, vortices.smoothing)
        sources = vortices.vertices, vortices.circulation, radius, system.summation.core
        rows = pair_derivatives(targets, *sources)
        if ground is not None:
            images = pair_derivatives(ground.mirror(targets), *sources)
            rows = jax.tree.map(
                lambda row, image: (
                    row + jnp.moveaxis(ground.mirror_velocity(jnp.moveaxis(image, 0, -1)), -1, 0)
                ),
                rows,
                images,
            )
        vertices, circulation, radii = rows
        whole = Vortices(vertices, circulation, on_blade * radii, ~on_blade * radii)
        (found,) = jax.lax.optimization_barrier(jax.vmap(jax.vmap(pull))(whole))
        x, y, z = (gain[..., i, None] * found[i, :, None] for i in range(3))
        return (x + y + z).reshape(-1, flat.size)

    return jax.lax.map(tile, (points, at_stations, gains))


def _local_rate(
    system: System, time: Array, state: State, known: Known
) -> Callable[[Array, Array], Array]:
    """The rate, to first order, of a flat state and of what the vortices' own change induces."""
    unravel, instants = ravel_pytree(state)[1], system.instants(time, state)
    fields = system.stations(instants), system.markers(instants)
    starts = 0, _tiles(fields[0]).size

    def rate(x: Array, extra: Float[Array, " entry"]) -> Array:
        now = system.instants(time, unravel(x))
        moved = system.stations(now), system.markers(now)
        velocities = []
        for before, after, (gradient, velocity), start in zip(
            fields, moved, known, starts, strict=True
        ):
            travel = _rows(after) - _rows(before)
            velocity += sum(gradient[..., i] * travel[:, i, None] for i in range(3))
            changed = velocity.ravel() + extra[start : start + velocity.size]
            velocities.append(ravel_pytree(before)[1](changed))
        induction = Induction(velocities[0], velocities[1], system.near_wakes(now))
        return ravel_pytree(system.response(time, now, induction).rate)[0]

    return rate


@quick_jit
def local_changes(
    system: System, time: Array, state: State, known: Known, moves: Vectors, gusts: Velocities
) -> Vectors:
    """L `moves` + P `gusts`."""
    rate, at = _local_rate(system, time, state, known), (ravel_pytree(state)[0], 0 * gusts[0])
    return jax.vmap(lambda *change: jax.jvp(rate, at, change)[1])(moves, gusts)


@quick_jit
def local_gradients(
    system: System, time: Array, state: State, known: Known, weights: Vectors, like: Array
) -> tuple[Vectors, Velocities]:
    """`weights` L and `weights` P, whose rows are `like` this one."""
    _, pull = jax.vjp(_local_rate(system, time, state, known), ravel_pytree(state)[0], 0 * like)
    return jax.vmap(pull)(weights)


@quick_jit
def exact_changes(system: System, time: Array, state: State, moves: Vectors) -> Vectors:
    """∂f/∂x `moves`, by plain forward differentiation."""
    return jax.vmap(partial(rate_change, system, state, time, ravel_pytree(state)[0]))(moves)
