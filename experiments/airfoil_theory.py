"""The airfoil solver against exact solutions, the five cases of Crimi (1974), and differences.

Name groups to run only those. The tests assert the same rows.
"""

import sys
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import root
from scipy.special import hankel2

from jaxwake.airfoil.solver import (
    dead_air_flow,
    layer,
    naca_four_digit,
    pitching_flow,
    steady_flow,
    unsteady_flow,
)

STEPS, PANELS = 96, 160


class Row(NamedTuple):
    name: str
    value: float
    target: float
    tolerance: float

    @property
    def met(self):
        return bool(abs(self.value - self.target) <= self.tolerance)


def relative(name, value, target, share):
    return Row(name, value, target, share * abs(target))


def joukowski(offset):
    circle = -offset + (1 + offset) * np.exp(2j * np.pi * np.linspace(0, 1, 401))
    outline = circle + 1 / circle
    return np.column_stack([outline.real, outline.imag])


def naca63018():
    """From the ordinates in NACA Report 824, in per cent of the chord."""
    x = np.r_[0, 0.5, 0.75, 1.25, 2.5, 5, 7.5, 10:101:5]
    y = np.r_[0, 1.404, 1.713, 2.217, 3.104, 4.362, 5.308, 6.068, 7.225, 8.048, 8.600, 8.913, 9]
    y = np.r_[y, 8.845, 8.482, 7.942, 7.256, 6.455, 5.567, 4.622, 3.65, 2.691, 1.787, 0.985, 0.348]
    angle, y = np.arccos(x / 50 - 1)[::-1], np.append(y, 0)[::-1] / 100
    spline = CubicSpline(
        np.r_[angle, 2 * np.pi - angle[-2::-1]], np.r_[y, -y[-2::-1]], bc_type="clamped"
    )
    angle = np.linspace(0, 2 * np.pi, 401)
    return np.column_stack([(1 + np.cos(angle)) / 2, spline(angle)])


def harmonic(values, amplitude):
    """Of one cycle of a motion amplitude · sin ωt that starts at ωt = 0."""
    return 2j * np.fft.fft(values)[1] / len(values) / amplitude


def response_rows(name, value, target, share=0.01, degrees=0.5):
    yield relative(f"{name}, size", abs(value), abs(target), share)
    yield Row(f"{name}, phase", np.angle(value, deg=True), np.angle(target, deg=True), degrees)


def steady_potential():
    offset, alpha = 0.0745357, np.radians(8)
    exact = 8 * np.pi * (1 + offset) * np.sin(alpha) / (3 + 2 * offset + 1 / (1 + 2 * offset))
    flow = steady_flow(joukowski(offset), alpha)
    yield Row("Case 1, Joukowski at 8°: cl", flow.cl, exact, 5e-4)
    yield Row("  cm", flow.cm, -0.00215, 3e-4)
    yield relative("  least cp", flow.cp.min(), -5.74, 0.02)
    coarse = steady_flow(joukowski(offset), alpha, panels=PANELS)
    yield Row("  order of cl", np.log2((coarse.cl - exact) / (flow.cl - exact)), 2, 0.3)
    for alpha, cl in (0.2, 1.413), (0.25, 1.760):
        yield relative(f"63-018 at {alpha} rad: cl", steady_flow(naca63018(), alpha).cl, cl, 0.002)


def unsteady_potential():
    plate, small = joukowski(0.008), 0.01
    for k in 0.1, 0.5:
        lag = hankel2(1, k) / (hankel2(1, k) + 1j * hankel2(0, k))
        for a in -0.5, 0.0:
            flow = pitching_flow(plate, 0, small, k, steps=STEPS, pivot=0.5 + a / 2, panels=PANELS)
            exact = np.pi * (1j * k + a * k**2) + 2 * np.pi * lag * (1 + 1j * k * (0.5 - a))
            name = f"Theodorsen, k = {k}, pitch about {0.5 + a / 2}"
            yield from response_rows(name, harmonic(flow.cl, small), exact)
        plunge = small / 2 * np.sin(2 * np.pi * np.arange(-STEPS // 4, 5 * STEPS) / STEPS)
        flow = unsteady_flow(plate, np.pi / (k * STEPS), 0.0, plunge=plunge, panels=PANELS)
        exact = 2j * np.pi * k * lag - np.pi * k**2
        name = f"Theodorsen, k = {k}, plunge"
        yield from response_rows(name, harmonic(flow.cl[-STEPS:], small), exact)

    # A step in the rate of plunge, at the second instant.
    step = 0.025
    flow = unsteady_flow(plate, step, 0.0, plunge=small * step * np.arange(401), panels=PANELS)
    final = steady_flow(plate, small, panels=PANELS).cl
    for s, share in (1, 0.6006), (2, 0.6693), (5, 0.7882), (10, 0.8750), (20, 0.9366):
        yield Row(f"Wagner, s = {s}", flow.cl[round(s / 2 / step)] / final, share, 0.01)

    # Small surge at fixed pitch: Greenberg, NACA TN 1326, 1947.
    k, lag = 0.1, hankel2(1, 0.1) / (hankel2(1, 0.1) + 1j * hankel2(0, 0.1))
    speed = 1 + small * np.sin(2 * np.pi * np.arange(3 * STEPS) / STEPS)
    flow = unsteady_flow(plate, np.pi / (k * STEPS), small, speed=speed, panels=PANELS)
    surge = harmonic(flow.cl[-STEPS:] / final, small)
    yield from response_rows("Greenberg, k = 0.1, surge", surge, 1 + lag + 0.5j * k)

    for name, k, size, phase, share, degrees in (
        ("Case 2, 63-018, k = 0.1", 0.1, 5.79, -6.2, 0.015, 0.7),
        ("63-018, k = 0.5", 0.5, 4.45, 27.9, 0.02, 1.0),
    ):
        flow = pitching_flow(naca63018(), 0, 0.1, k, steps=STEPS, panels=PANELS)
        target = size * np.exp(1j * np.radians(phase))
        yield from response_rows(name, harmonic(flow.cl, 0.1), target, share, degrees)


def dead_air():
    flow = dead_air_flow(naca63018(), np.array([0.25, 0.2]), np.array([0.75, 0.85]))
    for i, (cl, cp, tolerance) in enumerate([(1.56, 0.08, 0.03), (1.34, 0.17, 0.02)]):
        yield Row(f"Case {i + 3}, dead air: cl", flow.cl[i], cl, tolerance)
        yield Row("  plateau cp", flow.cp[i, 0], cp, tolerance)


@jax.jit
def _layer_equations(unknowns, speed, before, length, reynolds):
    fluid = layer.Fluid(reynolds, 0.0, 9.0)
    interval = layer.Interval(length, 1.0, 0.0, False, 0.0, jnp.zeros(()), jnp.zeros(5))
    local = layer.evaluate(jnp.stack([before, jnp.append(unknowns, speed)]), False, fluid)
    one, two = jax.tree.map(lambda x: x[0], local), jax.tree.map(lambda x: x[1], local)
    friction = layer.skin_friction(before, two.station, interval, fluid)
    return layer.interval_residual(one, two, interval, fluid), friction


def march_layer(arc, speed, reynolds, momentum):
    """Columns s, θ, H, n and Cf under a given edge speed, as far as there is a solution."""
    station, rows = np.array([np.log(momentum), np.log(1.59), 0, -4, speed[0]]), []
    for s, length, u in zip(arc[1:], np.diff(arc), speed[1:], strict=True):
        given = u, station, length, reynolds
        found = root(lambda x, *given: np.array(_layer_equations(x, *given)[0]), station[:4], given)
        if np.abs(found.fun).max() > 1e-6:
            break
        station, friction = np.append(found.x, u), _layer_equations(found.x, *given)[1]
        rows.append((s, np.exp(station[0]), 1 + np.exp(station[1]), station[2], friction))
    return np.array(rows).T


def boundary_layer():
    arc, reynolds = np.geomspace(1e-4, 1.5, 700), 1e7
    s, momentum, shape, n, friction = march_layer(arc, np.ones(700), reynolds, 2e-6)
    i = np.searchsorted(s, 0.05)
    yield relative("Blasius: θ√Re/x", momentum[i] * np.sqrt(reynolds / s[i]), 0.6641, 0.005)
    yield relative("  Cf√Re", friction[i] * np.sqrt(reynolds * s[i]), 0.6641, 0.005)
    yield relative("  H", shape[i], 2.591, 0.005)
    yield relative("Flat plate: Re at n = 9", reynolds * np.interp(9, n, s), 2.89e6, 0.03)
    for number in 2e3, 5e3, 1.5e4:
        exact = 2 / (np.log(number) / 0.384 + 4.127) ** 2
        computed = np.interp(number, reynolds * momentum, friction)
        yield relative(f"  Cf at Re_θ = {number:g}", computed, exact, 0.05)

    arc = np.linspace(-0.005, 0.2, 20)
    _, momentum, shape, *_ = march_layer(arc, arc, 1e4, 3e-3)
    yield relative("Hiemenz: θ√(K/ν)", 100 * momentum[-1], 0.2923, 0.015)
    yield relative("  H", shape[-1], 2.216, 0.015)

    arc = np.geomspace(1e-3, 0.2, 600)
    yield relative(
        "Howarth: separation", march_layer(arc, 1 - arc, 1e4, 2.1e-4)[0, -1], 0.1198, 0.03
    )


def pitch_through_stall():
    section, reynolds = naca63018(), 5.8e6
    static = steady_flow(section, np.radians(np.arange(12, 21)), reynolds).cl.max()
    for k in 0.05, 0.1:
        coarse, fine = (
            pitching_flow(section, *np.radians([12, 8]), k, reynolds, steps=steps, cycles=2)
            for steps in (64, 128)
        )
        failed = np.sum(~coarse.converged) + np.sum(~fine.converged)
        yield Row(f"Case 5, 12° ± 8°, k = {k}: failed steps", failed, 0, 0)
        yield Row(f"  peak cl {fine.cl.max():.3f} above {static:.3f}", fine.cl.max() > static, 1, 0)
        up, down = fine.cl[16], fine.cl[48]  # both at 17.7°
        yield Row(f"  upstroke {up:.3f} above downstroke {down:.3f}", up > down, 1, 0)
        yield relative("  peak at twice the step", coarse.cl.max(), fine.cl.max(), 0.02)


def gradients():
    def loads(x):
        flow = steady_flow(naca_four_digit(x[3], 0.4, x[2]), x[0], 1e6 * x[1])
        return jnp.stack([flow.cl, flow.cd])

    for degrees in 3, 14:
        x = np.array([np.radians(degrees), 2.0, 0.12, 0.02])
        exact = jax.jacrev(loads)(x)
        for i, name in enumerate(("angle", "Reynolds number", "thickness", "camber")):
            shift = 1e-5 * x[i] * np.eye(4)[i]
            difference = (loads(x + shift) - loads(x - shift)) / (2 * shift[i])
            error = np.abs(exact[:, i] / difference - 1).max()
            yield Row(f"2412 at {degrees}°, error of ∂(cl, cd)/∂{name}", error, 0, 1e-4)


GROUPS = (
    steady_potential,
    unsteady_potential,
    dead_air,
    boundary_layer,
    pitch_through_stall,
    gradients,
)

if __name__ == "__main__":
    for group in GROUPS:
        if group.__name__ in (sys.argv[1:] or [group.__name__]):
            for row in group():
                value, target, tolerance = map(float, row[1:])
                verdict = "" if row.met else "MISSED"
                print(f"{row.name:52}{value:12.5g}{target:12.5g} ± {tolerance:<10.2g}{verdict}")
