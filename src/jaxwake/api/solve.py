"""Steady and periodic solutions, trimmed and differentiable."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxwake.analysis.implicit import as_orbit
from jaxwake.analysis.orbit import Limits, OrbitEquations, Search, Unknowns
from jaxwake.analysis.shooting import Shooting
from jaxwake.analysis.steady import Steady
from jaxwake.analysis.symmetry import Axial, Periodic, interpolate
from jaxwake.api.arguments import check_case, check_count, check_room, starting_point
from jaxwake.api.result import Result
from jaxwake.case.advice import advise
from jaxwake.case.blueprint import Blueprint
from jaxwake.case.case import Case
from jaxwake.case.file import naming_keys
from jaxwake.case.performance import performance
from jaxwake.case.symmetry import orbit_problem
from jaxwake.case.trim import PITCH_CONTROLS, CaseFamily
from jaxwake.compiling import compiled
from jaxwake.dynamics.start import rigid_states
from jaxwake.dynamics.system import State, System
from jaxwake.errors import InputError, warn
from jaxwake.progress import show_progress
from jaxwake.tracing import is_traced, on_host

_SEARCH_VECTORS = 100
_STALL_MATTERS = 0.5  # r/R; further in, a retreating blade stalls as a rule


@compiled(optimise=False)
def _stall_reach(system: System, times: Array, frames: State) -> Float[Array, ""]:
    """The largest r/R at which a section has lost a quarter of its attached lift."""

    def at(frame: tuple[Array, State]) -> Array:
        reaches = []
        for coupled, now in zip(system.rotors, system.instants(*frame), strict=True):
            blade, lift = coupled.rotor.blade, now.lift
            angle = lift.alpha - blade.polar.attached()[1]
            attached = now.line.lift_slope * angle * lift.speed * blade.chord / 2
            # Small angles have nothing to lose, and large ones are reversed flow.
            stalled = (jnp.abs(angle) > 0.15) & (jnp.abs(angle) < 0.5)
            stalled &= jnp.abs(lift.circulation) < 0.75 * jnp.abs(attached)
            reaches.append(jnp.max(stalled * blade.radii[None]))
        return jnp.max(jnp.array(reaches))

    return jax.lax.map(at, (times, frames)).max()


class Solution(Result):
    """One revolution of a wake that repeats itself; `case` holds the trimmed controls.

    If it has not `converged`, the outputs and their derivatives are NaN, and the frames hold
    the last iterate.
    """

    controls: dict[str, Array] = eqx.field(converter=on_host)
    converged: Bool[Array, ""] = eqx.field(converter=on_host)
    # The largest miss in any state's equation or trim target.
    residual: Float[Array, ""] = eqx.field(converter=on_host)
    iterations: Int[Array, ""]  # Newton steps if the wake is steady, or else blade passages

    def state_at(self, azimuth: Float[Array, ""]) -> State:
        return interpolate(self.frame_times, self.frames, azimuth)

    def _distinct_frames(self) -> tuple[Float[Array, " frame"], State]:
        _, symmetry = orbit_problem(self.case.blueprint, self.frames_per_revolution)
        return jax.tree.map(lambda x: x[: len(symmetry.times)], self.last_revolution())

    @property
    def diagnosis(self) -> str:
        """Why there may be no solution, and what to try; empty if it converged."""
        if self.converged:
            return ""
        advice = "Near the vortex-ring state there may be none: march in time and average."
        if self.case["wake.model"] == "tip_vortex":
            advice += " In slow flight a lone tip vortex may need a wake.core_growth of 0.002."
        last = jax.lax.stop_gradient((self.system, self.frame_times, self.frames))
        if (reach := float(_stall_reach(*last))) > _STALL_MATTERS:
            advice = (
                f"The blades stall out to r/R = {reach:.2f}, where the loads may never repeat: "
                "lower the loading, or march in time and average."
            )
        if self.case.blueprint.settings["trim"]:
            advice = f"The trim targets may be out of reach. {advice}"
        return (
            f"no solution found: the residual is {float(self.residual):.2g} after "
            f"{int(self.iterations)} steps. {advice}"
        )

    def _status(self) -> dict[str, Any]:
        return {
            "controls": {name: np.asarray(value).tolist() for name, value in self.controls.items()},
            "converged": bool(self.converged),
            "residual": float(self.residual),
            "iterations": int(self.iterations),
        }


@compiled(optimise=False)
def _rigid_guess(family: CaseFamily, symmetry: Periodic) -> Unknowns:
    states = rigid_states(family.blueprint.system(), jnp.asarray(symmetry.times))
    return symmetry.reduce(states), jnp.zeros(family.size)


@compiled(optimise=False)
def _warm_guess(
    family: CaseFamily, symmetry: Periodic, blueprint: Blueprint, times: Array, frames: State
) -> Unknowns:
    states = jax.vmap(interpolate, (None, None, 0))(times, frames, jnp.asarray(symmetry.times))
    return symmetry.reduce(states), family.controls_of(blueprint)


def _reported_controls(blueprint: Blueprint, moved: tuple[str, ...]) -> dict[str, Array]:
    rotors = len(blueprint.airfoils)
    keys = {
        name if rotors == 1 else f"rotors.{i}.{name}": f"rotors.{i}.controls.{name}"
        for i in range(rotors)
        for name in PITCH_CONTROLS
    }
    keys |= {key.partition(".")[2]: key for key in moved if "controls." not in key}
    return {name: blueprint.value(key) for name, key in keys.items()}


@compiled(optimise=False)
def _search(equations: OrbitEquations, guess: Unknowns, limits: Limits) -> Search:
    """As one program, for a batch."""
    return equations.search(*guess, limits, lambda _: None)


@compiled(optimise=False)
def _describe(equations: Any, root: Unknowns, samples: State, converged: Array) -> tuple:
    (_, controls), samples = as_orbit(equations, root, samples)
    family = equations.family
    blueprint = family.trimmed(controls)
    system, hubs = blueprint.system(), equations.sample(samples, controls).hubs
    times, frames, hubs = equations.symmetry.revolution(system, samples, hubs)
    means = jax.tree.map(lambda samples: samples.mean(axis=0), hubs)
    outputs = performance(system, means, blueprint.settings["rotors"][0]["kind"])
    reported = outputs, _reported_controls(blueprint, family.controls)
    poison = jnp.where(converged, 1, jnp.nan)  # as a factor, it reaches the gradients too
    return controls, system, times, hubs, frames, jax.tree.map(lambda x: poison * x, reported)


def solve(
    case: Case,
    *,
    start: Result | None = None,
    tolerance: float = 1e-9,
    max_steps: int = 400,
    azimuths: int | None = None,
    progress: bool = False,
) -> Solution:
    """Find the steady wake in axial flight, or else the periodic one, stable or not.

    If the case has trim targets, its controls are the first guess. `start` is an earlier result
    with the same blades and wake grid to begin from. A revolution has `azimuths` time steps; by
    default as many as in `simulate`.

    The solution has exact derivatives, forward and reverse, with respect to every value set
    with `case.set`, and works under `jit` and `vmap`.
    """
    check_case(case)
    check_count("max_steps", max_steps, 1)
    if azimuths is not None:
        azimuths = check_count("azimuths", azimuths, 4)
    if not tolerance > 0:
        raise InputError(f"tolerance is {tolerance}; give a small positive number.")
    advise(case.blueprint)
    with naming_keys(len(case.blueprint.airfoils), case.source.name):
        family, symmetry = orbit_problem(case.blueprint, azimuths)
    check_room(case, symmetry.azimuths + _SEARCH_VECTORS, "lower azimuths")
    equations = (Steady if isinstance(symmetry, Axial) else Shooting)(family, symmetry)

    # The search is not differentiated, so under an eager `grad` it still runs step by step.
    fixed, fixed_family = jax.lax.stop_gradient((equations, family))
    if start is None:
        guess = _rigid_guess(fixed_family, symmetry)
    else:
        if not isinstance(start, Result):
            raise InputError(
                f"start is a {type(start).__name__}; give a result of solve or simulate."
            )
        starting_point(start, jax.lax.stop_gradient(case))  # refuses one of other shapes
        earlier = start.case.blueprint, start.last_revolution()
        blueprint, (times, frames) = jax.lax.stop_gradient(earlier)
        guess = _warm_guess(fixed_family, symmetry, blueprint, times, frames)
    with show_progress("step", None, progress) as show:

        def report(now: Search) -> None:
            show(int(now.steps), f"residual {float(now.residual):.1e}")

        limits = Limits(jnp.asarray(tolerance, float), jnp.asarray(max_steps, int))
        if is_traced((fixed, guess)):
            found = _search(fixed, guess, limits)
        else:
            found = fixed.search(*guess, limits, report)

    converged = found.residual < tolerance
    trim, system, times, hubs, frames, (outputs, controls) = _describe(
        equations, found.unknowns, found.samples, converged
    )
    blueprint = family.trimmed(trim) if family.size else case.blueprint
    if not is_traced(blueprint):
        blueprint = eqx.tree_at(lambda b: b.values, blueprint, replace_fn=jax.device_get)
    solution = Solution(
        case=Case(blueprint, case.source),
        outputs=outputs,
        system=system,
        times=times,
        hubs=hubs,
        frame_times=times,
        frames=frames,
        frames_per_revolution=symmetry.azimuths,
        controls=controls,
        converged=converged,
        residual=found.residual,
        iterations=found.steps,
    )
    if not is_traced(converged) and not converged:
        warn(solution.diagnosis)
    return solution
