"""What users would otherwise use: blade-element momentum theory and the linear inflow models."""

import jax
import numpy as np

from jaxwake.compiling import quick_jit

_TRIALS = 1200


@quick_jit
def _sweep_of_inflows(blueprint, induced):
    """Each annulus's airloads for every trial induced inflow."""
    system = blueprint.system()
    rotor = system.rotors[0].rotor
    blade, sections = rotor.blade, rotor.sections
    through = induced[:, None] - system.air.stream[2]
    speed, angle = jax.numpy.hypot(blade.radii, through), jax.numpy.arctan2(through, blade.radii)
    alpha = rotor.controls.collective(0.0) + blade.twist - angle
    reynolds = speed * blade.chord * sections.tip_reynolds
    cl, cd, _ = blade.polar.coefficients(alpha, speed * sections.tip_mach, reynolds)
    pressure = rotor.blades * speed * blade.chord / 2
    thrust = pressure * (cl * blade.radii - cd * through)
    torque = pressure * (cl * through + cd * blade.radii) * blade.radii
    return blade.radii, blade.widths, through, angle, thrust, torque


def momentum_theory(case) -> tuple[float, float]:
    """CT and CQ in axial flow, with Prandtl's tip loss and no swirl."""
    induced = np.linspace(-0.03, 0.25, _TRIALS)
    radii, widths, through, angle, thrust, torque = map(
        np.asarray, _sweep_of_inflows(case.blueprint, induced)
    )
    exponent = case["rotor.blades"] / 2 * (1 - radii) / (radii * np.abs(np.sin(angle)) + 1e-12)
    loss = 2 / np.pi * np.arccos(np.exp(-exponent))
    excess = thrust - 4 * np.pi * radii * loss * np.abs(through) * induced[:, None]
    # The first balance as the inflow grows, interpolated between the trials on either side.
    after, columns = np.maximum(np.argmax(excess < 0, axis=0), 1), np.arange(len(radii))
    share = excess[after - 1, columns] / (excess[after - 1, columns] - excess[after, columns])
    ct, cq = (
        np.sum(((1 - share) * load[after - 1, columns] + share * load[after, columns]) * widths)
        / np.pi
        for load in (thrust, torque)
    )
    return ct, cq


def linear_inflow(
    ct: float, advance_ratio: float, tilt: float, radius, azimuth
) -> dict[str, np.ndarray]:
    """Induced inflow ratios of three models; `tilt` is forward, in radians."""
    mean = np.sqrt(ct / 2)
    for _ in range(100):
        total = mean + advance_ratio * np.tan(tilt)
        mean = (mean + ct / (2 * np.hypot(advance_ratio, total))) / 2
    skew = np.arctan2(advance_ratio, total)
    drees = 4 / 3 * (1 - np.cos(skew) - 1.8 * advance_ratio**2) / np.sin(skew)
    aft, side = radius * np.cos(azimuth), radius * np.sin(azimuth)
    return {
        "uniform": mean + 0 * aft,
        "Drees": mean * (1 + drees * aft - 2 * advance_ratio * side),
        "Pitt–Peters": mean * (1 + 15 * np.pi / 32 * np.tan(skew / 2) * aft),
    }
