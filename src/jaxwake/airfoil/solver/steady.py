"""Steady flow: a polar from the section's shape."""

import dataclasses
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from jaxwake.airfoil.solver import displacement, loops, newton
from jaxwake.airfoil.solver.coupling import Problem, State
from jaxwake.airfoil.solver.dead_air import FINER, LENGTH_RANGE, with_dead_air
from jaxwake.airfoil.solver.flow import SectionFlow, inviscid_flow, viscous_flow
from jaxwake.airfoil.solver.layer import SPEED
from jaxwake.airfoil.solver.panels import onset_stream
from jaxwake.airfoil.solver.section import (
    Airfoil,
    Section,
    Trip,
    as_float,
    build_problem,
    build_section,
    check_angles,
    check_range,
    outline_nodes,
    warn_if_supersonic,
)
from jaxwake.compiling import compiled
from jaxwake.errors import InputError
from jaxwake.threads import one_blas_thread
from jaxwake.tracing import is_staged, is_traced

_LARGEST_STEP = math.radians(1.0)


@one_blas_thread
def steady_flow(
    airfoil: Airfoil,
    alpha: ArrayLike,
    reynolds: ArrayLike | None = None,
    *,
    mach: ArrayLike = 0.0,
    n_crit: ArrayLike = 9.0,
    trip: Trip = 1.0,
    dead_air: ArrayLike | None = None,
    panels: int | None = None,
    progress: bool = False,
) -> SectionFlow:
    """The steady flow round `airfoil` at the angle or angles `alpha` [rad].

    `airfoil` is a NACA name, or coordinates as `read_coordinates` returns them. Without `reynolds`
    the flow is inviscid. Transition comes where the amplification reaches e^`n_crit`, or at x/c =
    `trip` (one value, or upper and lower) if that is sooner. `mach` applies the Kármán–Tsien
    correction, which holds while the flow is subsonic everywhere. With `dead_air`, points that
    separate ahead of mid-chord take their loads from `dead_air_flow` with that wake length.

    Each angle is approached from zero, so where the polar has hysteresis this is the branch of
    rising incidence. The result has first derivatives in the coordinates and all the numbers.
    """
    alpha = as_float(alpha)
    check_angles(alpha, viscous=reynolds is not None)
    section = build_section(airfoil, reynolds, mach, n_crit, trip, panels)
    if dead_air is not None:
        check_range("dead_air", dead_air, *LENGTH_RANGE, "it is a length in chords")
        if reynolds is None:
            raise InputError("dead air needs a boundary layer to separate; give a Reynolds number.")
    if reynolds is None:
        flow = _inviscid(section, alpha.ravel())
    else:
        flow = _viscous(section, alpha.ravel(), progress)
    if dead_air is not None:
        outline = outline_nodes(airfoil, len(section.body.lengths), FINER)
        extra = outline, as_float(dead_air), section.fluid.mach
        flow = loops.scan(
            lambda _, point: (None, with_dead_air(point, *extra)),
            None,
            flow,
            staged=is_staged((flow, extra)),
            title="dead air" if progress else None,
        )[1]
    warn_if_supersonic(flow, mach)
    if alpha.ndim == 1:
        return flow
    return jax.tree.map(lambda values: values.reshape(alpha.shape + values.shape[1:]), flow)


@compiled
def _inviscid(section: Section, alpha: Array) -> SectionFlow:
    def at(angle: Array) -> SectionFlow:
        strength = section.body.response @ onset_stream(section.body, jnp.exp(1j * angle))
        flow = inviscid_flow(section.body, angle, 1 - strength**2, section.fluid.mach)
        # Steady potential flow has no drag; the pressures give only the panels' error.
        return dataclasses.replace(flow, cd=jnp.zeros(()))

    return jax.vmap(at)(alpha)


class Branch(NamedTuple):
    """How far a solution has been followed."""

    angle: Array
    state: State
    fresh: Array  # nothing has converged yet


def unstarted(section: Section) -> Branch:
    stations = len(section.body.nodes) + displacement.WAKE_PANELS + 1
    return Branch(jnp.zeros(()), jnp.zeros((stations, 5)), jnp.array(True))


def follow(
    section: Section, branch: Branch, angle: Array, staged: bool
) -> tuple[Branch, Problem, newton.Root]:
    """Follow the solution to `angle`. Only the last solve is differentiated."""
    fixed, start, end = section, branch.angle, angle
    if is_traced((section, branch, angle)):
        fixed, branch, start, end = jax.lax.stop_gradient((section, branch, start, end))
    steps = (abs(end - start) - 1e-9) // _LARGEST_STEP + 1

    def solve(
        section: Section, branch: Branch, angle: Array
    ) -> tuple[Branch, Problem, newton.Root]:
        problem = _problem(section, angle)
        root = newton.solve(problem, branch.state, branch.fresh)
        return Branch(angle, root.state, branch.fresh & ~root.converged), problem, root

    def approach(i: Array, branch: Branch) -> Branch:
        return solve(fixed, branch, start + (end - start) * (i + 1 - opening) / steps)[0]

    # A branch that has no solution yet begins with one where it stands.
    opening = branch.fresh & (steps > 0)
    count = (steps - 1 + opening).astype(int)
    return solve(section, loops.repeat(count, approach, branch, staged=staged), angle)


def _viscous(section: Section, alpha: Array, progress: bool) -> SectionFlow:
    staged = is_staged((section, alpha))
    origin = unstarted(section)

    def step(branch: Branch, angle: Array) -> tuple[Branch, SectionFlow]:
        branch = _restart_if(angle * branch.angle < 0, origin, branch)
        branch, problem, root = follow(section, branch, angle, staged)
        return branch, _report(section, angle, problem, root)

    order = _outward_order(alpha)
    title = "angle" if progress else None
    flow = loops.scan(step, origin, alpha[order], staged=staged, title=title)[1]
    return _unsort(flow, order)


@compiled
def _outward_order(alpha: Array) -> Array:
    """Up from zero, and then down from zero."""
    return jnp.argsort(jnp.where(alpha >= 0, alpha, 2 * jnp.pi - alpha))


@compiled
def _unsort(flow: SectionFlow, order: Array) -> SectionFlow:
    return flow.at(jnp.argsort(order))


@compiled
def _restart_if(crossed: Array, origin: Branch, branch: Branch) -> Branch:
    return jax.tree.map(lambda first, last: jnp.where(crossed, first, last), origin, branch)


@compiled
def _problem(section: Section, angle: Array) -> Problem:
    body, onset = section.body, jnp.exp(1j * angle)
    strength = body.response @ onset_stream(body, onset)
    wind = jnp.full(displacement.WAKE_PANELS, onset)
    return build_problem(section, displacement.wake_line(body, onset), strength, wind)


@compiled
def _report(section: Section, angle: Array, problem: Problem, root: newton.Root) -> SectionFlow:
    cp = 1 - root.state[: len(section.body.nodes), SPEED] ** 2
    return viscous_flow(section.body, angle, cp, problem, root, steady=True)
