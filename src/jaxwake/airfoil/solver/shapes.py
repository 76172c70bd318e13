"""Airfoil shapes: the NACA families, and the spline that places panels on any outline."""

import re

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from jaxwake.compiling import compiled
from jaxwake.errors import InputError
from jaxwake.piecewise import clip, maximum

# Five-digit mean lines at a design lift of 0.3, by second and third digit: the joint r, k₁ and
# k₂/k₁ (Jacobs and Pinkerton, NACA Report 537, 1935).
_MEAN_LINES = {
    "10": (0.0580, 361.4, 0.0),
    "20": (0.1260, 51.64, 0.0),
    "30": (0.2025, 15.957, 0.0),
    "40": (0.2900, 6.643, 0.0),
    "50": (0.3910, 3.230, 0.0),
    "21": (0.1300, 51.99, 0.000764),
    "31": (0.2170, 15.793, 0.00677),
    "41": (0.3180, 6.520, 0.0303),
    "51": (0.4410, 3.191, 0.1355),
}
_STATIONS = (1 - np.cos(np.linspace(0, np.pi, 101))) / 2


def naca(name: str) -> Float[Array, "point 2"]:
    """Coordinates of a NACA four- or five-digit section, such as "naca2412" or "23012"."""
    match = re.fullmatch(r"(?:naca)?[ _-]?(\d{4,5})", name.strip().lower())
    if not match:
        raise InputError(
            f"{name}: not a NACA four- or five-digit name, such as naca2412 or naca23012; "
            "give any other section by its coordinates."
        )
    digits = match[1]
    thickness = int(digits[-2:]) / 100
    if thickness == 0:
        raise InputError(f"{name}: has no thickness; the last two digits must be 01 or more.")
    if len(digits) == 4:
        camber, position = int(digits[0]) / 100, int(digits[1]) / 10
        if camber and not position:
            raise InputError(f"{name}: has camber at the nose; the second digit must be 1 to 9.")
        return naca_four_digit(camber, position or 0.5, thickness)
    if digits[1:3] not in _MEAN_LINES:
        raise InputError(
            f"{name}: the second and third digits of a five-digit section are one of "
            f"{', '.join(_MEAN_LINES)}; give a 6-series section as a coordinate file."
        )
    joint, scale, reflex = _MEAN_LINES[digits[1:3]]
    x, scale = _STATIONS, scale / 6 * int(digits[0]) / 2
    cubic, linear = np.where(x < joint, 1.0, reflex), reflex * (1 - joint) ** 3 + joint**3
    height = scale * (cubic * (x - joint) ** 3 - linear * x + joint**3)
    return _add_thickness(height, scale * (3 * cubic * (x - joint) ** 2 - linear), thickness)


def naca_four_digit(
    camber: ArrayLike, position: ArrayLike, thickness: ArrayLike
) -> Float[Array, "point 2"]:
    """The four-digit family as a differentiable function of its three numbers, in chords."""
    x = jnp.asarray(_STATIONS)
    scale = camber / jnp.where(x < position, position, 1 - position) ** 2
    return _add_thickness(
        camber - scale * (x - position) ** 2, -2 * scale * (x - position), thickness
    )


def _add_thickness(height: ArrayLike, slope: ArrayLike, thickness: ArrayLike) -> Array:
    x = _STATIONS
    form = 0.2969 * np.sqrt(x) - 0.1260 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1015 * x**4
    offset = 5j * thickness * form * jnp.exp(1j * jnp.arctan(slope))
    mean = x + 1j * height
    outline = jnp.concatenate([(mean + offset)[::-1], (mean - offset)[1:]])
    return jnp.stack([outline.real, outline.imag], axis=-1)


@compiled
def place_nodes(
    coordinates: Float[Array, "point 2"], panels: int, viscous: bool
) -> Complex[Array, " node"]:
    """Panel ends x + iy on a cubic spline through `coordinates`, scaled to a unit chord.

    They run anticlockwise from the upper trailing edge. The middle one is the nose, at x = 0,
    and the trailing edge is centred on (1, 0). The outline is not rotated.
    """
    points = coordinates[:, 0] + 1j * coordinates[:, 1]
    steps = jnp.abs(jnp.diff(points))
    knots = jnp.concatenate([jnp.zeros(1), jnp.cumsum(steps)])
    bends = _second_derivatives(steps, coordinates)
    bends = bends[:, 0] + 1j * bends[:, 1]

    def spline(arc: Array) -> tuple[Array, Array, Array]:
        i = jnp.clip(jnp.searchsorted(knots, arc, method="compare_all") - 1, 0, len(steps) - 1)
        step, t = steps[i], arc - knots[i]
        third = (bends[i + 1] - bends[i]) / step
        slope = (points[i + 1] - points[i]) / step - step * (bends[i] / 2 + third * step / 6)
        return (
            points[i] + t * (slope + t * (bends[i] / 2 + t * third / 6)),
            slope + t * (bends[i] + t * third / 2),
            bends[i] + t * third,
        )

    def towards_nose(_count: int, arc: Array) -> Array:
        _, slope, bend = spline(arc)
        return arc - slope.real / maximum(bend.real, 1 / knots[-1])

    nose = jax.lax.fori_loop(0, 6, towards_nose, knots[jnp.argmin(points.real)])
    # The parabola through the nose and its two sides gives the curvature there.
    upper, front, lower = spline(nose + knots[-1] * np.array([-0.004, 0.0, 0.004]))[0]
    curvature = 2 * knots[-1] * (upper + lower - 2 * front).real / (upper - lower).imag ** 2
    share = _spacing(panels // 2, clip(curvature, 0.0, 1e5), viscous)
    arcs = jnp.concatenate([nose * (1 - share[::-1]), nose + (knots[-1] - nose) * share[1:]])
    nodes = spline(arcs)[0]
    tail = (points[0] + points[-1]) / 2
    return 1 + (nodes - tail) / (tail - nodes[panels // 2]).real


def _second_derivatives(steps: Array, values: Array) -> Array:
    """Of the cubic spline whose end pieces are parabolas."""
    one, zero = jnp.ones(1), jnp.zeros(1)
    kinks = 6 * jnp.diff(jnp.diff(values, axis=0) / steps[:, None], axis=0)
    return jax.lax.linalg.tridiagonal_solve(
        jnp.concatenate([zero, steps[:-1], -one]),
        jnp.concatenate([one, 2 * (steps[:-1] + steps[1:]), one]),
        jnp.concatenate([-one, steps[1:], zero]),
        jnp.pad(kinks, ((1, 1), (0, 0))),
    )


def _spacing(panels: int, curvature: Array, viscous: bool) -> Array:
    """Shares of one side's length, from a nose of the given `curvature`.

    The panels grow geometrically from a size that resolves a separation bubble. At the trailing
    edge, inviscid flow needs a cosine's clustering for second-order lift; a boundary layer smooths
    the edge, and gains nothing from panels far shorter than it is thick.
    """
    nose = 1 / (30 + 0.8 * curvature)

    def count(arc: Array) -> Array:
        tail = jnp.log1p((1 - arc) / 0.008) / 0.3 if viscous else 20 * jnp.sqrt(1 + 1e-12 - arc)
        return jnp.log1p(arc / nose) / 0.09 + arc / 0.03 - tail

    table = jnp.asarray(np.sin(np.linspace(0, np.pi / 2, 1001)) ** 4)
    counts = count(table)
    wanted = jnp.linspace(counts[0], counts[-1], panels + 1)
    arc = jax.lax.stop_gradient(jnp.interp(wanted, counts, table))
    # A Newton step makes the result smooth in the curvature.
    value, slope = jax.jvp(count, (arc,), (jnp.ones_like(arc),))
    return arc + (wanted - value) / slope
