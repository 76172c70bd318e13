"""Functions of flat arrays, and their transformations, as values that can be compared."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import equinox as eqx
import jax
from jaxtyping import Array

Mask = tuple[bool, ...]
# A pytree's structure and its leaves with their types, where None stands for an array.
Rest = tuple[Any, tuple[tuple[type, Any] | None, ...]]


def merge(mask: Mask, where_true: Iterable[Any], where_false: Iterable[Any]) -> list[Any]:
    sources = iter(where_false), iter(where_true)
    return [next(sources[flag]) for flag in mask]


def without(items: Iterable[Any], mask: Mask) -> list[Any]:
    return [item for item, flag in zip(items, mask, strict=True) if not flag]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Packed:
    """A pytree as its arrays and the rest."""

    arrays: Sequence[Any]
    rest: Any = field(default=None, metadata={"static": True})

    @classmethod
    def of(cls, tree: Any) -> "Packed":
        leaves, structure = jax.tree.flatten(tree)
        others = tuple(None if eqx.is_array(leaf) else (type(leaf), leaf) for leaf in leaves)
        return cls([leaf for leaf in leaves if eqx.is_array(leaf)], (structure, others))

    def unpack(self) -> Any:
        (structure, others), arrays = self.rest, iter(self.arrays)
        return structure.unflatten(next(arrays) if other is None else other[1] for other in others)


@dataclass(frozen=True)
class Program(ABC):
    optimised: bool

    @abstractmethod
    def __call__(self, *arrays: Array) -> Packed: ...


@dataclass(frozen=True)
class Call(Program):
    function: Callable[..., Any]
    rest: Rest

    def __call__(self, *arrays: Array) -> Packed:
        return Packed.of(self.function(*Packed(arrays, self.rest).unpack()))


@dataclass(frozen=True)
class Batched(Program):
    inner: Program
    axes: tuple[int | None, ...]

    def __call__(self, *arrays: Array) -> Packed:
        return Packed(jax.vmap(self.inner, self.axes)(*arrays).arrays)


@dataclass(frozen=True)
class Tangent(Program):
    """From the arguments and the tangents of those that are `moved`, to the results' tangents."""

    inner: Program
    moved: Mask

    def at(self, arrays: Sequence[Array]) -> tuple[Callable[..., list[Array]], list[Array]]:
        """The real-valued results as a function of the moved arguments, and those arguments."""
        arguments = arrays[: len(self.moved)]

        def results(*moved: Array) -> list[Array]:
            found = self.inner(*merge(self.moved, moved, without(arguments, self.moved)))
            return list(filter(eqx.is_inexact_array, found.arrays))

        return results, list(compress(arguments, self.moved))

    def __call__(self, *arrays: Array) -> Packed:
        return Packed(jax.jvp(*self.at(arrays), list(arrays[len(self.moved) :]))[1])


@dataclass(frozen=True)
class Transposed(Program):
    """From the arguments that are not `linear` and the cotangents of the results that are `used`.

    The results are the cotangents of the linear arguments, which are `like` these.
    """

    inner: Program
    linear: Mask
    like: tuple[jax.ShapeDtypeStruct, ...]
    used: Mask

    def __call__(self, *arrays: Array) -> Packed:
        known, cotangents = arrays[: self.linear.count(False)], arrays[self.linear.count(False) :]
        if isinstance(self.inner, Tangent):  # `vjp` also serves rules for reverse mode alone
            results, moved = self.inner.at(known)
            _, pull = jax.vjp(lambda *x: tuple(compress(results(*x), self.used)), *moved)
            return Packed(list(compress(pull(cotangents), self.linear[len(self.inner.moved) :])))

        def used(*linear: Array) -> tuple[Array, ...]:
            found = self.inner(*merge(self.linear, linear, known))
            return tuple(compress(found.arrays, self.used))

        return Packed(jax.linear_transpose(used, *self.like)(cotangents))
