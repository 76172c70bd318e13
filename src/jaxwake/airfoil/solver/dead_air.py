"""Stall as a region of dead air between two free vortex sheets.

The sheets leave the separation point and the trailing edge with equal and opposite strength, and
are relaxed onto streamlines (Maskew and Dvorak, J. AHS 23, 1978). The air between them is at rest,
at the pressure of the separation point. For a given shape of the sheets the problem is linear.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from jaxwake.airfoil.solver import influence
from jaxwake.airfoil.solver.compressibility import correct_pressure
from jaxwake.airfoil.solver.flow import SectionFlow
from jaxwake.airfoil.solver.panels import integrate_pressure
from jaxwake.airfoil.solver.section import (
    VISCOUS_PANELS,
    Airfoil,
    as_float,
    check_angles,
    check_range,
    outline_nodes,
)
from jaxwake.compiling import compiled
from jaxwake.piecewise import maximum
from jaxwake.threads import one_blas_thread

_SHEET = np.diff(np.linspace(0, 1, 25) ** 1.5)  # each panel's share of a sheet's length
FINER = 5  # the nodes are picked from an outline this much finer
LENGTH_RANGE = 0.05, 2.0
_FOREMOST = 0.005  # x/c of separation
_ITERATIONS = 600
_TOLERANCE = 1e-7  # rad, between a sheet and the flow


@one_blas_thread
def dead_air_flow(
    airfoil: Airfoil,
    alpha: ArrayLike,
    separation: ArrayLike,
    wake_length: ArrayLike = 0.2,
    *,
    panels: int = VISCOUS_PANELS,
) -> SectionFlow:
    """Steady flow at `alpha` [rad] whose suction side separates at x/c = `separation`.

    The dead air reaches `wake_length` chords past the trailing edge. That length is a free
    parameter of the model, and the lift depends on it. The three broadcast. The flow is
    incompressible, and the drag is that of the pressure alone.
    """
    check_angles(alpha, viscous=False)
    check_range("separation", separation, _FOREMOST, 0.98, "it is x/c")
    check_range("wake_length", wake_length, *LENGTH_RANGE, "it is in chords")
    numbers = jnp.broadcast_arrays(*map(as_float, (alpha, separation, wake_length)))
    flow = _solve_all(outline_nodes(airfoil, panels, FINER), *(x.ravel() for x in numbers))
    return jax.tree.map(lambda values: values.reshape(numbers[0].shape + values.shape[1:]), flow)


@compiled
def _solve_all(outline: Array, alpha: Array, separation: Array, length: Array) -> SectionFlow:
    return jax.lax.map(
        lambda x: _solve(outline, x[0], x[1], x[2], jnp.zeros(())), (alpha, separation, length)
    )


@compiled
def with_dead_air(flow: SectionFlow, outline: Array, length: Array, mach: Array) -> SectionFlow:
    """One point of a viscous polar, as dead air if it separates ahead of mid-chord.

    The boundary layer sets the separation point, and is returned as it was solved.
    """
    assert flow.layer is not None
    separation = flow.layer.separation[(flow.alpha < 0).astype(int)]

    def stalled() -> SectionFlow:
        dead = _solve(outline, flow.alpha, maximum(separation, _FOREMOST), length, mach)
        # Dead air has no friction or mixing, which make most of the drag while it is small.
        return dataclasses.replace(dead, cd=maximum(dead.cd, flow.cd), layer=flow.layer)

    return jax.lax.cond(separation < 0.5, stalled, lambda: flow)


def _solve(
    outline: Array, alpha: Array, separation: Array, length: Array, mach: Array
) -> SectionFlow:
    # At a negative angle, solve for the mirror image.
    def mirrored(values: Array) -> Array:
        return jnp.where(alpha < 0, values[::-1].conj(), values)

    nodes, onset = _nodes_through(mirrored(outline), separation), jnp.exp(1j * jnp.abs(alpha))
    split = _separation_node(len(nodes))
    lengths = jnp.stack([length + 1 - separation, length])[:, None] * _SHEET
    solve_at = functools.partial(
        _strength_and_turn, nodes, _outline_stream(nodes, nodes), onset, lengths
    )

    # The upper sheet starts along the surface, or above it.
    rise = maximum(jnp.angle(nodes[split - 1] - nodes[split]) - jnp.abs(alpha) / 2, 0.0)
    start = jnp.abs(alpha) / 2 + rise * np.outer([1.0, 0.0], (1 - np.cumsum(_SHEET)) ** 4)
    angles = jax.lax.custom_root(lambda x: solve_at(x)[1], start, _relax, _solve_tangent)
    strength, turn = solve_at(angles)
    error = jnp.abs(turn).max()
    converged = error < _TOLERANCE
    speed = strength.at[:split].set(strength[split])
    nodes, cp = mirrored(nodes), mirrored(1 - speed**2) * jnp.where(converged, 1.0, jnp.nan)
    cp = correct_pressure(cp, mach)
    cl, cd, cm = integrate_pressure(nodes, cp, jnp.exp(1j * alpha))
    points = jnp.stack([nodes.real, nodes.imag], axis=-1)
    return SectionFlow(alpha, cl, cd, cm, converged, error, points, cp, None)


def _relax(turn_at: Callable[[Array], Array], angles: Array) -> Array:
    def unfinished(carry: tuple[Any, ...]) -> Array:
        return (carry[1] > _TOLERANCE / 2) & (carry[2] < _ITERATIONS)

    def iterate(carry: tuple[Any, ...]) -> tuple[Any, ...]:
        turn = turn_at(carry[0])
        return carry[0] + 0.7 * turn, jnp.abs(turn).max(), carry[2] + 1

    return jax.lax.while_loop(unfinished, iterate, (angles, jnp.inf, 0))[0]


def _solve_tangent(linear: Callable[[Array], Array], right: Array) -> Array:
    matrix = jax.jacfwd(linear)(jnp.zeros(right.shape)).reshape(right.size, right.size)
    return jnp.linalg.solve(matrix, right.ravel()).reshape(right.shape)


def _separation_node(nodes: int) -> int:
    return nodes // 5


def _nodes_through(outline: Array, separation: Array) -> Array:
    """Nodes on the finely divided `outline`, one of them at the separation point."""
    index, nose = np.arange(len(outline), dtype=float), len(outline) // 2
    count = len(outline) // FINER + 1
    at = jnp.interp(separation, outline.real[nose::-1], index[nose::-1])
    stalled = jnp.linspace(0, at, _separation_node(count), endpoint=False)
    wetted = jnp.linspace(at, index[-1], count - len(stalled))
    return jnp.interp(jnp.concatenate([stalled, wetted]), index, outline)


def _outline_stream(points: Array, nodes: Array) -> Array:
    """γ jumps to zero behind separation, and goes on along the sheets instead."""
    at_start, at_end = influence.vortex_stream(points, nodes)
    return influence.on_nodes(at_start, at_end.at[:, _separation_node(len(nodes)) - 1].set(0.0))


def _strength_and_turn(
    nodes: Array, on_itself: Array, onset: Array, lengths: Array, angles: Array
) -> tuple[Array, Array]:
    """γ for sheets whose panels lie at `angles`, and the angle from each panel to the flow."""
    count, split = len(nodes), _separation_node(len(nodes))
    steps = jnp.column_stack([nodes[np.array([split, -1])], lengths * jnp.exp(1j * angles)])
    sheets = jnp.cumsum(steps, axis=1)
    points = jnp.concatenate([nodes, sheets.ravel()])

    stream = jnp.concatenate([on_itself, _outline_stream(sheets.ravel(), nodes)])
    free: Any = jax.vmap(lambda sheet: jnp.add(*influence.vortex_stream(points, sheet)).sum(axis=1))
    stream = stream.at[:, np.array([split, -1])].add(free(sheets).T)
    uniform = (points * onset.conj()).imag

    # Unknowns: γ and the outline's ψ. γ₀ = 0 takes the row of the upper trailing edge.
    matrix = jnp.pad(stream[:count], ((0, 1), (0, 1))).at[:count, count].set(-1.0)
    matrix = matrix.at[0].set(jnp.eye(count + 1)[0]).at[count, np.array([split, -2])].set(1.0)
    strength = jnp.linalg.solve(matrix, -jnp.pad(uniform[1:count], 1))[:count]

    leak = jnp.diff((uniform + stream @ strength)[count:].reshape(sheets.shape), axis=1)
    return strength, -jnp.arctan(leak / (lengths * jnp.abs(strength[split])))
