"""A case's blades as independent strips: what the momentum theories have in common."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from loads import NotConverged
from scipy.optimize import root

import jaxwake
from jaxwake.compiling import compiled

STATIONS = 60


@dataclass(frozen=True)
class Strips:
    """One rotor, in units of its own R and ΩR, with a rotorcraft's signs and no precone."""

    blades: int
    root: float
    radii: np.ndarray
    widths: np.ndarray
    chord: np.ndarray
    pitch: np.ndarray  # rad, with the twist
    climb: np.ndarray  # the stream through each annulus, against the thrust
    edgewise: float  # the stream in the plane of rotation
    tip_mach: float
    size: float  # R over the first rotor's
    speed: float  # ΩR over the first rotor's
    coefficients: Callable  # cl and cd, from each strip's angle of attack and speed

    def forces(self, angle, speed, pitch=0.0):
        """cl and cd resolved along the shaft and against the rotation, at an inflow `angle`."""
        cl, cd = self.coefficients(self.pitch + pitch - angle, speed)
        return cl * np.cos(angle) - cd * np.sin(angle), cl * np.sin(angle) + cd * np.cos(angle)

    def loss(self, angle):
        """Prandtl's factor F for the tip and the hub."""
        decay = self.blades / (2 * np.maximum(np.abs(np.sin(angle)), 1e-12))
        tip, hub = (1 - self.radii) / self.radii, (self.radii - self.root) / self.root
        return np.prod([2 / np.pi * np.arccos(np.exp(-decay * gap)) for gap in (tip, hub)], axis=0)

    def totals(self, normal_force, tangential_force):
        """C_T and C_Q on the first rotor's disc, from one blade's forces per unit span."""
        weights = self.blades * self.widths / np.pi * (self.size * self.speed) ** 2
        return normal_force @ weights, (tangential_force * self.radii) @ weights * self.size


@compiled(optimise=False)
def _parts(blueprint):
    system = blueprint.system()
    rotors = [
        (r, r.controls.sign * np.pi / 180 * r.controls.collective_deg(0.0), r.mount)
        for r in system.rotors
    ]
    return rotors, system.air.stream


@compiled(optimise=False)
def _coefficients(rotor, alpha, speed):
    """The only place where the baselines read the airfoil data."""
    blade, sections = rotor.blade, rotor.sections
    reynolds = speed * blade.chord * sections.tip_reynolds
    return blade.polar.coefficients(alpha, speed * sections.tip_mach, reynolds)[:2]


def strips_of(case: jaxwake.Case) -> list[Strips]:
    """Each rotor of a case whose shafts are parallel."""
    rotors, stream = _parts(case.set({"wake.stations": STATIONS}).blueprint)
    stream = np.asarray(stream)

    def one(rotor, collective, mount):
        blade, speed = rotor.blade, float(mount.size) * float(mount.speed)
        edges = np.asarray(blade.edges)
        return Strips(
            blades=rotor.blades,
            root=edges[0],
            radii=np.asarray(blade.radii),
            widths=np.diff(edges),
            chord=np.asarray(blade.chord),
            pitch=np.asarray(collective) + np.asarray(blade.twist),
            climb=np.full(STATIONS, -stream[2] / speed),
            edgewise=np.hypot(*stream[:2]) / speed,
            tip_mach=float(rotor.sections.tip_mach),
            size=float(mount.size),
            speed=speed,
            coefficients=lambda *flow: tuple(map(np.asarray, _coefficients(rotor, *flow))),
        )

    return [one(*parts) for parts in rotors]


def solve_trim(misses: Callable, guess) -> np.ndarray:
    """The unknowns at which the `misses`, each relative to its target, vanish."""
    found = root(misses, guess, options={"eps": 1e-8, "xtol": 1e-6, "factor": 0.1})
    if not np.abs(found.fun).max() < 1e-3:
        raise NotConverged(f"the trim misses its targets by {np.abs(found.fun).max():.1%}")
    return found.x
