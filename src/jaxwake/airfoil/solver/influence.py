"""Stream function and velocity of straight source and vortex panels.

Points are complex, x + iy, and so are velocities, u + iv. Vorticity is positive anticlockwise.
Each function returns one row per point, and one column per panel or node of the polyline `nodes`.
"""

import jax.numpy as jnp
from jaxtyping import Array, Complex, Float

Points = Complex[Array, " point"]
Nodes = Complex[Array, " node"]


def vortex_stream(points: Points, nodes: Nodes) -> tuple[Array, Array]:
    """ψ per unit strength at each panel's start, and at its end, of a linearly varying sheet."""
    start, end, length, _ = _panel_axes(points, nodes)
    log_start, log_end = _log(start), _log(end)
    plain = start * log_start - end * log_end - length
    squares = start**2 * (log_start - 0.5) - end**2 * (log_end - 0.5)
    weighted = (start * plain - squares / 2).real / length
    return -(plain.real - weighted) / (2 * jnp.pi), -weighted / (2 * jnp.pi)


def vortex_velocity(points: Points, nodes: Nodes) -> tuple[Array, Array]:
    """Velocity off the sheet, for the same two strengths."""
    start, end, length, direction = _panel_axes(points, nodes)
    plain = _log(start / end)
    weighted = start * plain / length - 1
    turn = 1j * direction / (2 * jnp.pi)
    return turn * jnp.conj(plain - weighted), turn * jnp.conj(weighted)


def on_nodes(at_start: Array, at_end: Array) -> Array:
    """Per unit strength at each node, for a sheet that is continuous from panel to panel."""
    return jnp.pad(at_start, ((0, 0), (0, 1))) + jnp.pad(at_end, ((0, 0), (1, 0)))


def source_potential(points: Points, nodes: Nodes, cut: complex) -> Complex[Array, "point panel"]:
    """φ + iψ of uniform sources; ψ jumps along the direction `cut`, in each panel's own axes."""
    start, end, length, _ = _panel_axes(points, nodes)
    return (start * _log(-start / cut) - end * _log(-end / cut) - length) / (2 * jnp.pi)


def source_velocity(points: Points, nodes: Nodes) -> Complex[Array, "point panel"]:
    start, end, _, direction = _panel_axes(points, nodes)
    return direction * jnp.conj(_log(start / end)) / (2 * jnp.pi)


def patch_stream(points: Points, nodes: Nodes) -> Float[Array, " point"]:
    """ψ of unit vorticity that fills the anticlockwise outline `nodes`."""
    start, end, length, _ = _panel_axes(points, nodes)
    plain = (start * _log(start) - end * _log(end) - length).real
    return -jnp.sum(start.imag * (plain / 2 - length / 4), axis=1) / (2 * jnp.pi)


def _panel_axes(points: Points, nodes: Nodes) -> tuple[Array, Array, Array, Array]:
    """Each point seen from each panel's start and end; the panels' lengths and directions."""
    step = jnp.diff(nodes)
    length = jnp.abs(step)
    direction = step / length
    offset = points[:, None] - nodes
    return offset[:, :-1] * direction.conj(), offset[:, 1:] * direction.conj(), length, direction


def _log(z: Array) -> Array:
    """Zero at the origin, where every use multiplies it by z."""
    z = jnp.where(z.real**2 + z.imag**2 < 1e-26, 1.0, z)
    return jnp.log(z.real**2 + z.imag**2) / 2 + 1j * jnp.arctan2(z.imag, z.real)
