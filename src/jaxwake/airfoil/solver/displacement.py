"""How the boundary layer displaces the outer flow: sources on the outline and along the wake."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Complex, Float

from jaxwake.airfoil.solver import influence
from jaxwake.airfoil.solver.panels import Body, leaving_speed, sheet_velocity
from jaxwake.piecewise import minimum

WAKE_PANELS = 28
_WAKE_ARC = np.concatenate([[0.0], np.cumsum(0.005 * 1.13 ** np.arange(WAKE_PANELS))])


class WakeLine(NamedTuple):
    """The viscous wake's stations. The first is the trailing edge."""

    nodes: Complex[Array, " wake"]
    tangents: Complex[Array, " wake-1"]  # at every station but the first
    sheet_speed: Float[Array, "wake node"]  # speed along the wake per unit γ on the outline

    def along(self, velocity: Array) -> Array:
        """The speed at the stations due to a `velocity` given at all but the first."""
        speed = (velocity.T * self.tangents.conj()).real.T
        return jnp.concatenate([jnp.zeros_like(speed[:1]), speed])


def wake_line(body: Body, onset: Complex[Array, ""]) -> WakeLine:
    """A line that turns from the bisector to the `onset` flow as a flat plate's streamline does."""
    middle = (_WAKE_ARC[1:] + _WAKE_ARC[:-1]) / 2
    turn = jnp.angle(onset / body.bisector) * np.sqrt(middle / (1 + middle))
    directions = body.bisector * jnp.exp(1j * turn)
    nodes = body.tail + jnp.pad(jnp.cumsum(directions * np.diff(_WAKE_ARC)), (1, 0))
    tangents = directions + jnp.append(directions[1:], directions[-1])
    line = WakeLine(nodes, tangents / jnp.abs(tangents), jnp.zeros(()))
    speed = line.along(sheet_velocity(body, nodes[1:]))
    return line._replace(sheet_speed=speed.at[0].set(leaving_speed(jnp.eye(len(body.nodes)))))


def station_arc(body: Body) -> Float[Array, " station"]:
    """Arc length of the stations: the outline's nodes, then the wake's."""
    return jnp.concatenate([body.arc, body.arc[-1] + _WAKE_ARC])


def dead_air_thickness(body: Body) -> Float[Array, " station"]:
    """The still air behind a blunt trailing edge, which closes within a few of its widths."""
    closed = minimum(_WAKE_ARC / (2.5 * body.gap + 1e-9), 1.0)
    return jnp.pad(body.gap * (1 - closed) ** 2 * (1 + 2 * closed), (len(body.nodes), 0))


def mass_influence(
    body: Body, line: WakeLine
) -> tuple[Float[Array, "node station"], Float[Array, "wake station"]]:
    """Per unit mass defect uδ* at each station: γ, and the sources' own speed along the wake."""
    lengths = np.diff(_WAKE_ARC)
    wake_stream = influence.source_potential(body.nodes, line.nodes, 1.0).imag
    # A uniform source's speed is singular at its ends; its potential is not.
    middles = (line.nodes[1:] + line.nodes[:-1]) / 2
    middles = jnp.append(middles, 2 * line.nodes[-1] - middles[-1])
    potential = influence.source_potential(middles, line.nodes, 1.0).real
    own_speed = jnp.diff(potential, axis=0) / jnp.abs(jnp.diff(middles))[:, None]

    def per_mass(on_body: Array, on_wake: Array) -> Array:
        parts = on_body / body.lengths, on_wake / lengths
        return jnp.concatenate([influence.on_nodes(-part, part) for part in parts], axis=1)

    body_speed = line.along(influence.source_velocity(line.nodes[1:], body.nodes))
    return (
        per_mass(body.source_response, body.response @ wake_stream),
        per_mass(body_speed, jnp.pad(own_speed, ((1, 0), (0, 0)))),
    )
