"""Potential flow round the section, by linear-vorticity panels and a stream function.

The fluid inside the outline is at rest relative to it, so the sheet strength γ at a node is the
surface speed there, positive anticlockwise. The method is that of Drela, "XFOIL: an analysis and
design system for low Reynolds number airfoils" (1989). The chord and the reference speed are 1.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Complex, Float

from jaxwake.airfoil.solver import influence
from jaxwake.compiling import compiled

_CLOSED_GAP = 1e-4  # chords; a thinner trailing edge counts as sharp
OUTWARD = -1j  # in the axes of a panel of the outline


class Body(NamedTuple):
    """The panelled outline, with everything that depends on its shape alone."""

    nodes: Complex[Array, " node"]
    lengths: Float[Array, " panel"]
    bisector: Complex[Array, ""]  # the direction in which the flow leaves the trailing edge
    gap: Float[Array, ""]  # thickness of the trailing edge, across the bisector
    base: Complex[Array, " 2"]  # the panel that closes a blunt trailing edge
    base_strength: Complex[Array, ""]  # its source + i·vorticity, per unit of leaving speed
    circulation: Float[Array, " node"]  # Γ = circulation · γ, anticlockwise
    response: Float[Array, "node node"]  # γ that cancels a stream function given at the nodes
    kutta_response: Float[Array, " node"]  # γ for a unit jump γ₀ + γ_N, in still air
    source_response: Float[Array, "node panel"]  # γ for unit sources on the panels
    patch_stream: Float[Array, " node"]  # ψ of unit vorticity throughout the interior

    @property
    def arc(self) -> Float[Array, " node"]:
        return jnp.concatenate([jnp.zeros(1), jnp.cumsum(self.lengths)])

    @property
    def tail(self) -> Complex[Array, ""]:
        return (self.nodes[0] + self.nodes[-1]) / 2


@compiled
def build_body(nodes: Complex[Array, " node"]) -> Body:
    count = len(nodes)
    steps = jnp.diff(nodes)
    lengths = jnp.abs(steps)
    bisector = steps[-1] / lengths[-1] - steps[0] / lengths[0]
    bisector /= jnp.abs(bisector)

    opening = nodes[0] - nodes[-1]
    closed = opening.real**2 + opening.imag**2 < _CLOSED_GAP**2
    opening = jnp.where(closed, 1j * _CLOSED_GAP * bisector, opening)
    base = jnp.stack([nodes[-1], nodes[-1] + opening])
    width = jnp.abs(opening)
    base_strength = jnp.where(closed, 0.0, bisector / (OUTWARD * opening / width))
    base_stream = base_strength.real * influence.source_potential(nodes, base, OUTWARD).imag
    base_stream += base_strength.imag * jnp.add(*influence.vortex_stream(nodes, base))
    stream = influence.on_nodes(*influence.vortex_stream(nodes, nodes))
    stream += base_stream * leaving_speed(jnp.eye(count))

    # Unknowns: γ, and the outline's own ψ. The last row is the Kutta condition.
    matrix = jnp.pad(stream, ((0, 1), (0, 1))).at[:count, count].set(-1.0)
    matrix = matrix.at[count, jnp.array([0, count - 1])].set(1.0)
    # At a sharp edge the first and last rows coincide; extrapolate the mean speed instead.
    extrapolation = jnp.zeros(count + 1).at[:3].set(jnp.array([1.0, -2.0, 1.0]))
    extrapolation = extrapolation.at[count - 3 : count].set(jnp.array([-1.0, 2.0, -1.0]))
    matrix = matrix.at[count - 1].set(jnp.where(closed, extrapolation, matrix[count - 1]))
    inverse = jnp.linalg.inv(matrix)[:count]
    response = -inverse[:, :count].at[:, -1].multiply(jnp.where(closed, 0.0, 1.0))

    circulation = (jnp.pad(lengths, (0, 1)) + jnp.pad(lengths, (1, 0))) / 2
    circulation += base_strength.imag * width * leaving_speed(jnp.eye(count))
    return Body(
        nodes=nodes,
        lengths=lengths,
        bisector=bisector,
        gap=width * base_strength.real,
        base=base,
        base_strength=base_strength,
        circulation=circulation,
        response=response,
        kutta_response=inverse[:, count],
        source_response=response @ influence.source_potential(nodes, nodes, OUTWARD).imag,
        patch_stream=influence.patch_stream(nodes, nodes),
    )


def leaving_speed(strength: Float[Array, "node ..."]) -> Array:
    """The mean speed of the two sides at the trailing edge."""
    return (strength[-1] - strength[0]) / 2


def onset_stream(body: Body, onset: Complex[ArrayLike, ""]) -> Float[Array, " node"]:
    """ψ at the nodes of a uniform flow of velocity `onset`."""
    return (body.nodes * jnp.conj(onset)).imag


def sheet_velocity(body: Body, points: influence.Points) -> Complex[Array, "point node"]:
    """Velocity at points off the outline, per unit γ at each node."""
    base = body.base_strength * influence.source_velocity(points, body.base)
    sheet = influence.on_nodes(*influence.vortex_velocity(points, body.nodes))
    return sheet + base * leaving_speed(jnp.eye(len(body.nodes)))


def integrate_pressure(
    nodes: Complex[Array, " node"], cp: Float[Array, " node"], onset: Complex[Array, ""]
) -> tuple[Array, Array, Array]:
    """Lift and pressure drag in the axes of `onset`, and the nose-up moment about c/4."""
    after, cp_after = jnp.roll(nodes, -1), jnp.roll(cp, -1)
    inward = 1j * (after - nodes)
    mean = (cp + cp_after) / 2
    force = jnp.sum(mean * inward) * jnp.abs(onset) / onset
    lever = mean * ((nodes + after) / 2 - 0.25) + (cp_after - cp) * (after - nodes) / 12
    return force.imag, force.real, -jnp.sum((lever.conj() * inward).imag)
