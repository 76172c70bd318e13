"""An approximate inverse of the orbit equations' Jacobian: all of it but the induced velocity.

With the induction frozen, each blade is a small linear system, and so is the hub. The trim targets
depend on those alone, and the wake only convects what the blades release. These are solved in that
order. The coefficients are averaged over the azimuth, so that the harmonics decouple.
"""

import math
from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

from jaxwake.analysis.periodic.orbit import OrbitEquations, Sampled, Trim, Unknowns
from jaxwake.analysis.periodic.symmetry import Periodic
from jaxwake.inverse import inverted
from jaxwake.state import Part, State

Local = Float[Array, "sample blade local"]


@dataclass(frozen=True)
class _Group:
    """The parts on one rotor's blades, or else those of the hub, by their places in the state."""

    local: tuple[int, ...]
    convected: tuple[int, ...]
    copies: int  # the hub's parts are repeated for each passage, as if each blade had its own

    def gather(self, states: State) -> Local:
        leaves = jax.tree.leaves(states)
        rows = [
            leaves[i].reshape(*leaves[i].shape[:2], -1)
            if states.parts[i].per_blade
            else jnp.repeat(leaves[i].reshape(len(leaves[i]), 1, -1), self.copies, axis=1)
            for i in self.local
        ]
        return jnp.concatenate(rows, axis=2)

    def scatter(self, states: State, local: Local) -> State:
        leaves = jax.tree.leaves(states)
        for i in self.local:
            per_blade, shape = states.parts[i].per_blade, leaves[i].shape
            own, local = jnp.split(local, [math.prod(shape[1 + per_blade :])], axis=2)
            leaves[i] = (own if per_blade else own.mean(axis=1)).reshape(shape)
        return states.holding(leaves)


def _groups(parts: tuple[Part, ...], rotors: int, order: int) -> list[_Group]:
    def places(rotor: int | None, convected: bool) -> tuple[int, ...]:
        owners = [(part.rotor if part.per_blade else None, part.convected) for part in parts]
        return tuple(i for i, owner in enumerate(owners) if owner == (rotor, convected))

    groups = [_Group(places(i, False), places(i, True), order) for i in (*range(rotors), None)]
    return [group for group in groups if group.local]


class _Block(eqx.Module):
    """One group's part."""

    group: _Group = eqx.field(static=True)
    inverse: Complex[Array, "harmonic local local"]
    by_controls: Float[Array, "sample blade local control"]  # the local states' response
    on_errors: Float[Array, "control sample blade local"]
    release: list[Array]  # derivatives of the young markers' rates by the local states
    convection: Any


def _solve_local(symmetry: Periodic, inverse: Array, right: Local) -> Local:
    return symmetry.from_harmonics(
        jnp.einsum("hij,hbj->hbi", inverse, symmetry.to_harmonics(right))
    )


def _solve_wake(symmetry: Periodic, block: _Block, misses: State, local: Local) -> State:
    """All that is convected, as the columns of one banded solve."""
    leaves, columns = jax.tree.leaves(misses), []
    for i, release in zip(block.group.convected, block.release, strict=True):
        released = jnp.einsum("sb...l,sbl->sb...", release, local)
        right = leaves[i].at[:, :, :, : released.shape[3]].add(released)
        harmonics = symmetry.to_harmonics(right, vectors=misses.parts[i].turns)
        columns.append(harmonics.reshape(*harmonics.shape[:4], -1))
    harmonics = jnp.moveaxis(jnp.concatenate(columns, axis=-1), 3, 0)
    solved = block.convection.solve(harmonics.reshape(*harmonics.shape[:2], -1))
    history = symmetry.from_harmonics(jnp.moveaxis(solved.reshape(harmonics.shape), 0, 3))
    for i, column in zip(block.group.convected, columns, strict=True):
        own, history = jnp.split(history, [column.shape[-1]], axis=-1)
        leaves[i] = own.reshape(leaves[i].shape)
    return misses.holding(leaves)


class Preconditioner(eqx.Module):
    """Inverts `weights` · (dx/dψ − f) at the samples, together with the trim errors."""

    weights: State
    blocks: tuple[_Block, ...]
    trim_inverse: Float[Array, "control control"]
    symmetry: Periodic = eqx.field(static=True)

    def __init__(
        self, equations: OrbitEquations, states: State, controls: Trim, shift: float
    ) -> None:
        """`states` are samples in time, and `shift` is added to the wake's diagonal."""
        self.symmetry = symmetry = equations.symmetry
        rotors: Any = equations.family.system(controls).rotors
        sampled = equations.sample(states, controls)
        self.weights, groups = sampled.weights, _groups(states.parts, len(rotors), symmetry.order)
        locals_ = [group.gather(states) for group in groups]
        convections: list[Any] = [
            rotors[i].inflow.convection(shift + symmetry.symbols) if group.convected else None
            for i, group in enumerate(groups)
        ]

        def frozen(nudges: list[Array], controls: Trim) -> Sampled:
            moved = states
            for group, local, nudge in zip(groups, locals_, nudges, strict=True):
                moved = group.scatter(moved, local + nudge)
            return equations.sample(moved, controls, sampled.induction)

        def rates(nudges: list[Array], controls: Trim) -> list[tuple[Local, list[Array]]]:
            rates = frozen(nudges, controls).rates
            leaves, pairs = jax.tree.leaves(rates), zip(groups, convections, strict=True)
            return [
                (group.gather(rates), [leaves[i][:, :, :, : wake.reach] for i in group.convected])
                for group, wake in pairs
            ]

        # The blades do not feel each other, so one nudge serves every blade at every time.
        nudges = [jnp.zeros(local.shape[2]) for local in locals_]
        jacobians = jax.jacfwd(rates, (0, 1))(nudges, controls)
        on_errors = [jnp.zeros((0, *local.shape)) for local in locals_]
        schur = jnp.zeros((0, 0))
        if controls.size:
            errors = jax.jacrev(lambda *given: frozen(*given).errors, (0, 1))
            on_errors, schur = errors(list(map(jnp.zeros_like, locals_)), controls)

        blocks = []
        for i, group in enumerate(groups):
            (by_states, by_controls), young = jacobians[i]
            weights = group.gather(sampled.weights)[..., None]
            mass = jnp.diag(weights.mean(axis=(0, 1, 3)))
            stiffness = -(weights * by_states[i]).mean(axis=(0, 1))
            inverse = inverted(symmetry.symbols[:, None, None] * mass + stiffness)
            response = jax.vmap(_solve_local, (None, None, 3), 3)(
                symmetry, inverse, weights * by_controls
            )
            schur += jnp.tensordot(on_errors[i], response, 3)
            release = [by_nudges[i] for by_nudges, _ in young]
            blocks.append(_Block(group, inverse, response, on_errors[i], release, convections[i]))
        self.blocks, self.trim_inverse = tuple(blocks), jnp.linalg.inv(schur)

    def __call__(self, residual: Unknowns) -> Unknowns:
        states, errors = residual
        locals_ = [
            _solve_local(self.symmetry, b.inverse, b.group.gather(states)) for b in self.blocks
        ]
        for block, local in zip(self.blocks, locals_, strict=True):
            errors -= jnp.tensordot(block.on_errors, local, 3)
        controls = self.trim_inverse @ errors
        for block, local in zip(self.blocks, locals_, strict=True):
            local += block.by_controls @ controls
            states = block.group.scatter(states, local)
            if block.group.convected:
                states = _solve_wake(self.symmetry, block, states, local)
        return states, controls
