"""One polar for a whole blade, as a weighted sum of airfoils at each station."""

from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from jaxwake.airfoil.grid import Grid, check_size, join_grids, zero_lift_angle
from jaxwake.airfoil.polar import Coefficients, LiftLine, Polar, broadcast_floats
from jaxwake.airfoil.table import TablePolar
from jaxwake.errors import InputError
from jaxwake.tracing import is_traced


class PolarStack(eqx.Module):
    """Polars packed so that a program's size does not depend on their number."""

    tables: Grid | None
    # The other polars: those of one kind share a module whose leaves have a leading axis.
    families: tuple[Polar, ...]
    # For each table and then each member of a family: its place in the original sequence.
    table_places: tuple[int, ...] = eqx.field(static=True)
    family_places: tuple[tuple[int, ...], ...] = eqx.field(static=True)
    unsteady_names: tuple[str, ...] = eqx.field(static=True)
    unsteady: Float[Array, "polar constant 2"]  # the value, and 1 where it is given

    def __len__(self) -> int:
        return len(self.unsteady)


def stack_polars(polars: Sequence[Polar]) -> PolarStack:
    """Pack polars for `blend_polars`. Tables move to one grid, on the host and without loss."""
    if len(polars) == 0:
        raise InputError("no airfoil was given; a blade needs at least one.")
    tables = {
        place: polar.grid
        for place, polar in enumerate(polars)
        if isinstance(polar, TablePolar) and not is_traced(polar)
    }
    kinds: dict[Any, list[int]] = {}
    for place, polar in enumerate(polars):
        if place not in tables:
            leaves, structure = jax.tree.flatten(polar)
            kinds.setdefault((structure, *map(jnp.shape, leaves)), []).append(place)
    families = tuple(
        jax.tree.map(lambda *leaves: jnp.stack(leaves), *(polars[place] for place in places))
        for places in kinds.values()
    )
    names, unsteady = _stack_constants(polars)
    return PolarStack(
        tables=join_grids(list(tables.values())) if tables else None,
        families=families,
        table_places=tuple(tables),
        family_places=tuple(map(tuple, kinds.values())),
        unsteady_names=names,
        unsteady=unsteady,
    )


def _stack_constants(polars: Sequence[Polar]) -> tuple[tuple[str, ...], Array]:
    tables = {place: p for place, p in enumerate(polars) if isinstance(p, TablePolar)}
    names = tuple(sorted({name for table in tables.values() for name in table.unsteady_names}))
    xp: Any = jnp if is_traced(list(tables.values())) else np
    rows = [np.zeros((len(names), 2))] * len(polars)
    for place, table in tables.items():
        pick = np.array([[name == own for own in table.unsteady_names] for name in names], float)
        pick = pick.reshape(len(names), len(table.unsteady_names))
        rows[place] = xp.stack([pick @ xp.asarray(table.unsteady_values), pick.sum(axis=1)], axis=1)
    return names, jnp.asarray(xp.stack(rows))


class BlendedPolar(Polar):
    """A polar for each station. The last axis of every argument and result runs over stations."""

    tables: Grid | None
    families: tuple[Polar, ...]
    family_weights: tuple[Float[Array, "station member"], ...]
    unsteady_names: tuple[str, ...] = eqx.field(static=True)
    unsteady: Float[Array, "station constant 2"]

    def coefficients(
        self, alpha: ArrayLike, mach: ArrayLike = 0.0, reynolds: ArrayLike = 1e6
    ) -> Coefficients:
        arguments = self._per_station(alpha, mach, reynolds)
        terms = self._family_terms(lambda polar: polar.coefficients(*arguments))
        if self.tables is not None:
            terms.append(self.tables.coefficients(*arguments))
        cl, cd, cm = (sum(rest, first) for first, *rest in zip(*terms, strict=True))
        return cl, cd, cm

    def attached(self, mach: ArrayLike = 0.0, reynolds: ArrayLike = 1e6) -> LiftLine:
        arguments = self._per_station(mach, reynolds)

        def line(polar: Polar) -> LiftLine:
            slope, angle = polar.attached(*arguments)
            return slope, slope * angle

        terms = self._family_terms(line)
        if self.tables is not None:
            terms.append(self.tables.lift_line(*arguments))
        slope, product = (sum(rest, first) for first, *rest in zip(*terms, strict=True))
        return slope, zero_lift_angle(slope, product)

    def unsteady_constant(self, name: str, default: ArrayLike) -> Float[Array, " station"]:
        if name.lower() not in self.unsteady_names:
            return jnp.full(len(self.unsteady), default, dtype=float)
        value, given = self.unsteady[:, self.unsteady_names.index(name.lower())].T
        return value + (1 - given) * default

    def _per_station(self, *arguments: ArrayLike) -> list[Array]:
        arrays = broadcast_floats(*arguments)
        shape = jnp.broadcast_shapes(arrays[0].shape, (len(self.unsteady),))
        return [jnp.broadcast_to(array, shape) for array in arrays]

    def _family_terms(self, evaluate: Callable[[Polar], tuple[Any, ...]]) -> list[tuple[Any, ...]]:
        terms = []
        for family, weights in zip(self.families, self.family_weights, strict=True):
            results = jax.vmap(evaluate, out_axes=-1, axis_size=weights.shape[1])(family)
            weights = jnp.broadcast_to(weights.astype(results[0].dtype), results[0].shape)
            terms.append(tuple(jnp.sum(weights * result, axis=-1) for result in results))
        return terms


def blend_polars(
    polars: Sequence[Polar] | PolarStack, weights: Float[ArrayLike, "station polar"]
) -> Polar:
    """The polar whose coefficients at station i are Σⱼ weights[i, j] × those of polar j.

    Each row of `weights` should sum to 1; it may be traced. The tables are summed here, so that a
    later look-up costs one table per station: blend once, outside the time loop.
    """
    stack = polars if isinstance(polars, PolarStack) else stack_polars(polars)
    weights = jnp.asarray(weights, dtype=float)
    if weights.ndim != 2 or weights.shape[1] != len(stack):
        raise InputError(
            f"the weights have shape {weights.shape} but there are {len(stack)} airfoils; "
            "give one row per station and one column per airfoil."
        )

    def mix(places: Sequence[int], values: Array) -> Array:
        return jnp.tensordot(weights[:, np.array(places)], values, 1, precision="highest")

    tables = stack.tables
    if tables is not None:
        check_size("the blade's stations", len(weights), *tables.cubics.shape[1:4])
        cubics, lines = (mix(stack.table_places, part) for part in (tables.cubics, tables.lines))
        tables = Grid(tables.alpha, tables.mach, tables.reynolds, cubics, lines)
    return BlendedPolar(
        tables=tables,
        families=stack.families,
        family_weights=tuple(weights[:, np.array(places)] for places in stack.family_places),
        unsteady_names=stack.unsteady_names,
        unsteady=mix(range(len(stack)), stack.unsteady),
    )
