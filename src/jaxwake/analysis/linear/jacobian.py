"""The dense Jacobian ∂f/∂x of the right-hand side, in two ways."""

import math
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from jaxtyping import Array, Float

from jaxwake.analysis.linear.pairs import pair_derivatives
from jaxwake.compiling import quick_jit
from jaxwake.dynamics.system import Field, Induction, State, System
from jaxwake.wake.vortices import Vortices

# So many points, or columns, at a time keep the temporaries in a CPU's cache.
_POINTS, _COLUMNS = 8, 32


def _rows(field: Field) -> Float[Array, "point 3"]:
    return jnp.concatenate([part.reshape(-1, 3) for part in field])


def _tiles(points: Float[Array, "point 3"]) -> Float[Array, "tile point 3"]:
    return jnp.pad(points, ((0, -len(points) % _POINTS), (0, 0)), "edge").reshape(-1, _POINTS, 3)


def _by_columns(size: int, column: Callable[[Array, Array], Array]) -> Float[Array, "column row"]:
    """`column(index, unit vector)` for every index, and for a few past the end."""
    indices = jnp.arange(math.ceil(size / _COLUMNS) * _COLUMNS).reshape(-1, _COLUMNS)

    def one(index: Array) -> Array:
        return column(index, (jnp.arange(size) == index).astype(float))

    return jax.lax.map(jax.vmap(one), indices).reshape(-1, size)


def _through_vortices(
    system: System, time: Array, state: State, points: Array, at_stations: Array
) -> Float[Array, "tile 3 point state"]:
    """How the state changes the velocity at fixed, tiled `points`.

    Each pair gives its share of a row with respect to the vortices; the wake model's own
    adjoint, which sums no velocities, carries that row back to the state.
    """
    flat, unravel = ravel_pytree(state)
    vortices, pull = jax.vjp(lambda x: system.vortices(system.instants(time, unravel(x))), flat)
    ground = system.air.ground

    def tile(this: tuple[Array, Array]) -> Array:
        targets, on_blade = this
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
        return jax.vmap(jax.vmap(pull))(whole)[0]

    return jax.lax.map(tile, (points, at_stations))


@quick_jit
def _assembled(system: System, time: Array, state: State) -> Float[Array, "column row"]:
    flat, unravel = ravel_pytree(state)
    instants = system.instants(time, state)
    vortices = system.vortices(instants)
    fields = system.stations(instants), system.markers(instants)
    stations, markers = (_tiles(_rows(field)) for field in fields)
    tiles = jnp.arange(len(stations) + len(markers))
    sources = _through_vortices(
        system, time, state, jnp.concatenate([stations, markers]), tiles < len(stations)
    )

    def with_gradient(field: Field, radii: Array) -> tuple[Array, Array]:
        points = _rows(field)

        def shifted(shift: Array) -> tuple[Array, Array]:
            (velocity,) = system.induced((points + shift,), vortices, radii)
            return velocity, velocity

        return jax.jacfwd(shifted, has_aux=True)(jnp.zeros(3))

    known = with_gradient(fields[0], vortices.core), with_gradient(fields[1], vortices.smoothing)

    def rate(x: Array, extra: Float[Array, "point 3"]) -> Array:
        """The right-hand side, to first order, when the vortices' own change induces `extra`."""
        now = system.instants(time, unravel(x))
        moved = system.stations(now), system.markers(now)
        velocities = []
        for before, after, (gradient, velocity), first in zip(
            fields, moved, known, (0, len(stations) * _POINTS), strict=True
        ):
            travel = _rows(after) - _rows(before)
            velocity += sum(gradient[..., i] * travel[:, i, None] for i in range(3))
            velocity += extra[first : first + len(velocity)]
            velocities.append(ravel_pytree(before)[1](velocity.ravel()))
        induction = Induction(velocities[0], velocities[1], system.near_wakes(now))
        return ravel_pytree(system.response(time, now, induction).rate)[0]

    _, push = jax.linearize(rate, flat, jnp.zeros((len(tiles) * _POINTS, 3)))

    def column(index: Array, unit: Array) -> Array:
        return push(unit, jnp.take(sources, index, axis=-1, mode="clip").mT.reshape(-1, 3))

    return _by_columns(flat.size, column)


@quick_jit
def _forward(system: System, time: Array, state: State) -> Float[Array, "column row"]:
    flat, unravel = ravel_pytree(state)
    _, push = jax.linearize(lambda x: ravel_pytree(system.rate(time, unravel(x)))[0], flat)
    return _by_columns(flat.size, lambda _, unit: push(unit))


METHODS = {"assembled": _assembled, "jacfwd": _forward}


def jacobian(
    system: System, time: float, state: State, method: str = "assembled"
) -> Float[np.ndarray, "state state"]:
    """∂f/∂x. "jacfwd" takes one sum over all pairs for each column, and is the reference."""
    columns = np.asarray(METHODS[method](system, jnp.asarray(time, float), state))
    return columns[: columns.shape[1]].T
