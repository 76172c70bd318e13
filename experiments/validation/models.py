"""The two models that are compared: the free wake, and momentum theory as the baseline."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from bem import axial_loads, trim_axial
from elements import Strips, strips_of
from loads import Loads, NotConverged, Span, thrust_target
from simple_inflow import glauert_loads, image_source, trim_glauert

import jaxwake

# The tolerance and the most steps. A periodic wake's loads settle long before its oldest part.
STEADY, PERIODIC = (1e-6, 80), (1e-3, 120)
# The solver's tolerance is on coefficients, which are small, so the trim is checked apart.
_TRIM_MISS = 0.005
# Rotors at different speeds have no period, so they are marched.
_REVOLUTIONS, _AVERAGED = 12, 4


def _is_edgewise(rotor: Strips) -> bool:
    return rotor.edgewise > 1e-9


def momentum(
    case: jaxwake.Case, start: Loads | None = None, change: Callable = lambda strips: strips
) -> Loads:
    """BEM in axial flow, and otherwise Glauert's inflow. `change` may alter each rotor's strips."""
    rotors, ct = [change(strips) for strips in strips_of(case)], thrust_target(case)
    if ct is None:
        loads = glauert_loads(*rotors) if _is_edgewise(rotors[0]) else axial_loads(rotors)
        if "ground_height" in case["flight"]:
            height = case["flight.ground_height"] / case["rotor.radius"]
            return Loads(loads.ct * image_source(height), loads.cq)
        return loads

    count, cyclic = len(rotors), {}
    if _is_edgewise(rotors[0]):
        # The rotors are alike. A coaxial pair shares its inflow, and a tandem's do not interact.
        coaxial = not np.any(case[f"rotors.{count - 1}.position"][:2])
        one, gain, sine = trim_glauert(rotors[0], ct / count, count if coaxial else 1)
        loads, gains = Loads(one.ct.repeat(count), one.cq.repeat(count)), [gain] * count
        cyclic = {"controls.cyclic_sin_deg": np.degrees(sine)}
    else:
        loads, gains = trim_axial(rotors, ct)
    pitch = case["controls.collective_deg"] + np.degrees(np.mean(gains))
    return replace(loads, controls={"controls.collective_deg": pitch} | cyclic)


def _span(solution: jaxwake.Solution) -> Span:
    rotor, sections = solution.system.rotors[0], solution.sections()[0]
    blade = (np.asarray(getattr(rotor.blade, name)) for name in Span._fields[:3])
    speed = np.asarray(sections.mach)[0, 0] / float(rotor.sections.tip_mach)
    flow = (np.asarray(getattr(sections, name))[0, 0] for name in Span._fields[4:])
    return Span(*blade, speed, *flow)


def _trim_miss(solution: jaxwake.Solution) -> float:
    """The largest miss of a target: over the thrust, the torque, or the thrust times R."""
    case, thrust = solution.case, solution.thrust
    scales = {"ct": solution.ct, "thrust": thrust, "net_torque": solution.torque}
    scales["pitch_moment"] = thrust * case["rotor.radius"]
    targets = {name: value for name, value in case["trim"].items() if name in scales}
    misses = (abs((solution.outputs[name] - v) / scales[name]) for name, v in targets.items())
    return float(max(misses, default=0))


def _means(result, samples: int = 0) -> list[np.ndarray]:
    """Each rotor's thrust and torque coefficients, over the last `samples` or else over all."""
    return [
        np.array([np.asarray(getattr(hub, name))[-samples:].mean() for hub in result.hubs]) / np.pi
        for name in ("thrust", "torque")
    ]


@dataclass(frozen=True)
class FreeWake:
    """The product's default wake, unless `grid` holds keys that make it coarser."""

    grid: dict = field(default_factory=dict)

    def solve(self, case, start=None, limits=PERIODIC) -> jaxwake.Solution:
        case, (loosest, steps) = case.set(self.grid), limits
        for tolerance in loosest, loosest / 5, loosest / 25:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "no solution found")
                start = jaxwake.solve(case, start=start, tolerance=tolerance, max_steps=steps)
            if not start.converged:
                raise NotConverged(start.diagnosis)
            if _trim_miss(start) < _TRIM_MISS:
                return start
        raise NotConverged(f"the trim misses a target by {_trim_miss(start):.1%}")

    def simulate(self, case, revolutions, **options) -> jaxwake.History:
        history = jaxwake.simulate(case.set(self.grid), revolutions, **options)
        if history.diagnosis:
            raise NotConverged(history.diagnosis)
        return history

    def __call__(self, case: jaxwake.Case, start: Loads | None = None) -> Loads:
        """From `start`, and failing that from a rigid wake at momentum theory's trim."""
        if len({float(rotor["rpm"]) for rotor in case["rotors"]}) > 1:
            history = self.simulate(case, _REVOLUTIONS)
            return Loads(*_means(history, _AVERAGED * history.frames_per_revolution))
        steady = len(case["rotors"]) == 1 and not case["flight.shaft_tilt_deg"]
        limits = STEADY if steady else PERIODIC
        if start is None and case["trim"]:
            case = case.set(momentum(case).controls)
        try:
            solution = self.solve(case, start and start.solution, limits)
        except NotConverged:
            if start is None:
                raise
            return self(case)
        return Loads(*_means(solution), span=lambda: _span(solution), solution=solution)
