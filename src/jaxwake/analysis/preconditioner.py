"""An approximate inverse of the orbit equations' Jacobian: all of it but the induced velocity.

With the induction frozen, each blade is a small linear system, the trim targets depend on the
blades alone, and the wake only convects what the blades release. These are solved in that order.
The blades' coefficients are averaged over the azimuth, so that the harmonics decouple.
"""

import math
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxwake.analysis.convection import Convection, ReducedConvection
from jaxwake.analysis.orbit import OrbitEquations, Sampled, Trim, Unknowns
from jaxwake.analysis.symmetry import Periodic
from jaxwake.dynamics.coupled import CoupledRotor, RotorState
from jaxwake.dynamics.system import State
from jaxwake.inverse import inverted

Local = Float[Array, "sample blade local"]  # a blade's states, but for its markers

_REACH = 3  # markers whose stencil includes the release point


def _local_parts(state: RotorState) -> tuple[Array, ...]:
    return state.flap, state.lags, state.wake.downwash, state.wake.far


def _local(state: RotorState) -> Local:
    parts = _local_parts(state)
    return jnp.concatenate([p.reshape(*p.shape[:2], math.prod(p.shape[2:])) for p in parts], axis=2)


def _with_local(state: RotorState, local: Local) -> RotorState:
    like = _local_parts(state)
    parts = jnp.split(local, np.cumsum([math.prod(p.shape[2:]) for p in like[:-1]]), axis=2)
    return eqx.tree_at(
        _local_parts, state, [a.reshape(b.shape) for a, b in zip(parts, like, strict=True)]
    )


def _young(state: RotorState, coupled: CoupledRotor) -> tuple[Array, Array]:
    """The part of the wake that feels the release point."""
    reach = _REACH if coupled.basis is None else None
    return state.wake.position[:, :, :, :reach], state.wake.circulation[:, :, :, :reach]


def _convection(coupled: CoupledRotor, shifts: Any) -> Convection | ReducedConvection:
    if coupled.basis is None:
        return Convection(coupled.wake.grid, shifts)
    return ReducedConvection(coupled.wake.grid, coupled.basis, shifts)


class _Blades(eqx.Module):
    """One rotor's part."""

    inverse: Complex[Array, "harmonic local local"]
    release: tuple[Array, Array]  # derivatives of the young markers' rates by the local states
    by_controls: Float[Array, "sample blade local control"]  # the local states' response
    on_errors: Float[Array, "control sample blade local"]
    convection: Convection | ReducedConvection


def _solve_local(symmetry: Periodic, inverse: Array, right: Local) -> Local:
    return symmetry.from_harmonics(
        jnp.einsum("hij,hbj->hbi", inverse, symmetry.to_harmonics(right))
    )


def _solve_wake(
    symmetry: Periodic,
    convection: Convection | ReducedConvection,
    position: Array,
    circulation: Array,
) -> tuple[Array, Array]:
    """Positions and circulations as the columns of one banded solve."""
    parts = [symmetry.to_harmonics(position, vectors=True)]
    if circulation.size:
        parts.append(symmetry.to_harmonics(circulation)[..., None])
    harmonics = jnp.moveaxis(jnp.concatenate(parts, axis=-1), 3, 0)
    solved = convection.solve(harmonics.reshape(*harmonics.shape[:2], -1))
    history = symmetry.from_harmonics(jnp.moveaxis(solved.reshape(harmonics.shape), 0, 3))
    return history[..., :3], history[..., 3] if circulation.size else circulation


class Preconditioner(eqx.Module):
    """Inverts `weights` · (dx/dψ − f) at the samples, together with the trim errors."""

    weights: State
    rotors: tuple[_Blades, ...]
    trim_inverse: Float[Array, "control control"]
    symmetry: Periodic = eqx.field(static=True)

    def __init__(
        self, equations: OrbitEquations, states: State, controls: Trim, shift: float
    ) -> None:
        """`states` are samples in time, and `shift` is added to the wake's diagonal."""
        self.symmetry = symmetry = equations.symmetry
        system, sampled = equations.family.system(controls), equations.sample(states, controls)
        self.weights = sampled.weights
        locals_ = [_local(state) for state in states]

        def frozen(nudges: list[Array], controls: Trim) -> Sampled:
            moved = map(_with_local, states, map(jnp.add, locals_, nudges))
            return equations.sample(tuple(moved), controls, sampled.induction)

        def rates(nudges: list[Array], controls: Trim) -> list[tuple]:
            pairs = zip(frozen(nudges, controls).rates, system.rotors, strict=True)
            return [(_local(rate), _young(rate, coupled)) for rate, coupled in pairs]

        # The blades do not feel each other, so one nudge serves every blade at every time.
        nudges = [jnp.zeros(local.shape[2]) for local in locals_]
        jacobians = jax.jacfwd(rates, (0, 1))(nudges, controls)
        on_errors = [jnp.zeros((0, *local.shape)) for local in locals_]
        schur = jnp.zeros((0, 0))
        if controls.size:
            errors = jax.jacrev(lambda *given: frozen(*given).errors, (0, 1))
            on_errors, schur = errors(list(map(jnp.zeros_like, locals_)), controls)

        rotors = []
        for i, coupled in enumerate(system.rotors):
            (by_states, by_controls), young = jacobians[i]
            weights = _local(sampled.weights[i])[..., None]
            mass = jnp.diag(weights.mean(axis=(0, 1, 3)))
            stiffness = -(weights * by_states[i]).mean(axis=(0, 1))
            inverse = inverted(symmetry.symbols[:, None, None] * mass + stiffness)
            response = jax.vmap(_solve_local, (None, None, 3), 3)(
                symmetry, inverse, weights * by_controls
            )
            schur += jnp.tensordot(on_errors[i], response, 3)
            release = (young[0][0][i], young[1][0][i])
            convection = _convection(coupled, shift + symmetry.symbols)
            rotors.append(_Blades(inverse, release, response, on_errors[i], convection))
        self.rotors = tuple(rotors)
        self.trim_inverse = jnp.linalg.inv(schur)

    def __call__(self, residual: Unknowns) -> Unknowns:
        misses, errors = residual
        pairs = list(zip(self.rotors, misses, strict=True))
        locals_ = [_solve_local(self.symmetry, b.inverse, _local(miss)) for b, miss in pairs]
        for blades, local in zip(self.rotors, locals_, strict=True):
            errors -= jnp.tensordot(blades.on_errors, local, 3)
        controls = self.trim_inverse @ errors

        states = []
        for (blades, miss), local in zip(pairs, locals_, strict=True):
            local += blades.by_controls @ controls
            wake = []
            for right, release in zip(
                (miss.wake.position, miss.wake.circulation), blades.release, strict=True
            ):
                released = jnp.einsum("sb...l,sbl->sb...", release, local)
                widths = [(0, n - m) for n, m in zip(right.shape, released.shape, strict=True)]
                wake.append(right + jnp.pad(released, widths))
            solved = _solve_wake(self.symmetry, blades.convection, *wake)
            state = RotorState(miss.wake.carrying(*solved), miss.flap, miss.lags)
            states.append(_with_local(state, local))
        return tuple(states), controls
