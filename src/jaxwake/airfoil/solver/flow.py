"""What the solver returns, and how it is read from a solution."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxwake.airfoil.solver import coupling, layer
from jaxwake.airfoil.solver.compressibility import correct_pressure, correct_speed
from jaxwake.airfoil.solver.coupling import Problem, State
from jaxwake.airfoil.solver.newton import Root
from jaxwake.airfoil.solver.panels import Body, integrate_pressure
from jaxwake.piecewise import maximum


class BoundaryLayer(eqx.Module):
    """The layer on the nodes of the outline. Lengths are in chords; pairs are (upper, lower)."""

    speed: Float[Array, "*point node"]  # at its edge; negative on the upper side
    momentum_thickness: Float[Array, "*point node"]
    displacement_thickness: Float[Array, "*point node"]
    skin_friction: Float[Array, "*point node"]  # on the free stream's dynamic pressure
    transition: Float[Array, "*point 2"]  # x; 1 for a side that stays laminar
    separation: Float[Array, "*point 2"]  # x behind which the flow stays separated, or 1


class SectionFlow(eqx.Module):
    """The flow round a section at each angle of a polar, or at each instant of a motion.

    Where the solve did not converge, the loads, pressures and boundary layer are NaN.
    """

    alpha: Float[Array, "*point"]  # rad, from the x axis of the coordinates
    cl: Float[Array, "*point"]
    cd: Float[Array, "*point"]
    cm: Float[Array, "*point"]  # about the quarter chord, nose up
    converged: Bool[Array, "*point"]
    residual: Float[Array, "*point"]
    nodes: Float[Array, "*point node 2"]  # from the upper trailing edge round the nose
    cp: Float[Array, "*point node"]
    layer: BoundaryLayer | None  # None in inviscid flow

    def at(self, index: Any) -> "SectionFlow":
        """The flow at some of the points."""
        return jax.tree.map(lambda values: values[index], self)


def inviscid_flow(body: Body, alpha: Array, cp: Array, mach: Array) -> SectionFlow:
    """The loads of the incompressible pressures `cp`."""
    cp = correct_pressure(cp, mach)
    cl, cd, cm = integrate_pressure(body.nodes, cp, jnp.exp(1j * alpha))
    nodes = jnp.stack([body.nodes.real, body.nodes.imag], axis=-1)
    return SectionFlow(alpha, cl, cd, cm, jnp.array(True), jnp.zeros(()), nodes, cp, None)


def viscous_flow(
    body: Body, alpha: Array, cp: Array, problem: Problem, root: Root, steady: bool
) -> SectionFlow:
    """Steady drag is the wake's momentum defect; unsteady drag is pressure plus friction."""
    flow = inviscid_flow(body, alpha, cp, problem.fluid.mach)
    boundary_layer = _boundary_layer(body, problem, root.state)
    if steady:
        cd = _squire_young(root.state[-1], problem.fluid.mach)
    else:
        shear = boundary_layer.skin_friction * jnp.sign(boundary_layer.speed)
        cd = flow.cd + jnp.trapezoid(shear, (body.nodes * jnp.exp(-1j * alpha)).real)
    # A product rather than a choice, so that the derivatives are NaN too.
    valid = jnp.where(root.converged, 1.0, jnp.nan)
    cl, cd, cm, cp, boundary_layer = jax.tree.map(
        lambda value: valid * value, (flow.cl, cd, flow.cm, flow.cp, boundary_layer)
    )
    return SectionFlow(
        alpha, cl, cd, cm, root.converged, root.residual, flow.nodes, cp, boundary_layer
    )


def _squire_young(station: layer.Station, mach: Array) -> Array:
    speed = correct_speed(station[layer.SPEED], mach)
    return 2 * layer.momentum_thickness(station) * speed ** ((5 + layer.shape_factor(station)) / 2)


def _boundary_layer(body: Body, problem: Problem, state: State) -> BoundaryLayer:
    count, x = len(body.nodes), body.nodes.real
    upstream, interval = jax.tree.map(lambda v: v[:count], coupling.intervals(problem, state))
    state = state[:count]
    friction = layer.skin_friction(state[upstream], state, interval, problem.fluid)
    turbulent = layer.turbulent_share(state[upstream], state, interval, problem.fluid)
    sides = jnp.stack([interval.direction < 0, interval.direction > 0])
    advance = jnp.where(sides, x - x[upstream], 0.0)

    # The last attached node of each side, and the share of the next interval that is attached.
    index = jnp.arange(count)
    distance = jnp.where(sides & (friction > 0), interval.direction * index, -count)
    detached = sides & (interval.direction * index > distance.max(axis=1, keepdims=True))
    before = maximum(friction[upstream], 0.0)
    attached = before / jnp.where(friction < 0, before - friction, 1.0)
    edges = x[jnp.array([0, -1])]
    return BoundaryLayer(
        speed=correct_speed(state[:, layer.SPEED], problem.fluid.mach),
        momentum_thickness=layer.momentum_thickness(state),
        displacement_thickness=layer.displacement_thickness(state),
        skin_friction=friction,
        transition=1 - advance @ turbulent / edges,
        separation=1 - (advance * detached) @ (1 - attached) / edges,
    )
