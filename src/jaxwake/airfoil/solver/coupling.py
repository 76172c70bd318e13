"""The boundary layer and the outer flow as one system, and its linearisation.

Stations are the outline's nodes and then the wake's. Each has four boundary-layer equations, which
involve only itself and the station upstream, and u = u₀ + D·uδ*, which involves all.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxwake.airfoil.solver import layer
from jaxwake.airfoil.solver.displacement import WAKE_PANELS
from jaxwake.airfoil.solver.layer import SPEED, Fluid, Interval
from jaxwake.piecewise import clip

State = Float[Array, "station 5"]

# The layer's Jacobian is taken by finite differences: it compiles six times faster than the exact
# one, and Newton's method needs no more.
DIFFERENCE = 1e-7
SHIFTS = DIFFERENCE * np.eye(6, 5, k=-1)


class Problem(NamedTuple):
    """One steady flow, or one step in time."""

    arc: Float[Array, " station"]
    dead_air: Float[Array, " station"]
    trips: Float[Array, " 2"]  # arc length of the upper and the lower trip
    inviscid: Float[Array, " station"]  # u₀
    influence: Float[Array, "station station"]  # D
    fluid: Fluid
    rate: Float[Array, " station"]  # with `history`, the time derivative; zero in steady flow
    history: State


def junction(state: Array) -> int:
    """The index of the wake's first station, which is the number of nodes on the outline."""
    return len(state) - WAKE_PANELS - 1


def last_upper(state: State) -> Int[Array, ""]:
    """The node before the stagnation point, where the potential along the outline is least."""
    nodes = junction(state)
    return jnp.clip(jnp.argmin(jnp.cumsum(state[:nodes, SPEED])), 2, nodes - 4)


def downstream_order(state: State) -> Int[Array, " station"]:
    """The stations along the upper side, the lower side and the wake. It is its own inverse."""
    index, stagnation = jnp.arange(len(state)), last_upper(state)
    return jnp.where(index <= stagnation, stagnation - index, index)


def mass_defect(state: State, dead_air: Array) -> Float[Array, " station"]:
    return state[..., SPEED] * (layer.displacement_thickness(state) + dead_air)


def intervals(problem: Problem, state: State) -> tuple[Int[Array, " station"], Interval]:
    """For every station, the index of the one upstream and the interval between them."""
    index, start = jnp.arange(len(state)), junction(state)
    upper, wake = index <= last_upper(state), index >= start
    upstream = jnp.where(upper, index + 1, index - 1)
    direction = jnp.where(upper, -1.0, 1.0)
    length = jnp.where(index == start, 1.0, direction * (problem.arc - problem.arc[upstream]))
    behind_trip = direction * (problem.arc - jnp.where(upper, problem.trips[0], problem.trips[1]))
    return upstream, Interval(
        length=length,
        direction=direction,
        tripped=clip(behind_trip / length, 0.0, 1.0),
        wake=wake,
        dead_air=(problem.dead_air + problem.dead_air[upstream]) / 2,
        rate=problem.rate,
        history=problem.history,
    )


def with_coupling(problem: Problem, state: State, layer_residual: Array) -> State:
    """Add the equations of the wake's first station, and those of the outer flow."""
    start = junction(state)
    merging = state[start] - layer.merge(state[0], state[start - 1])
    outer = problem.inviscid + problem.influence @ mass_defect(state, problem.dead_air)
    return jnp.column_stack(
        [layer_residual.at[start].set(merging[:SPEED]), state[:, SPEED] - outer]
    )


class Factors(NamedTuple):
    """The Jacobian, with the boundary layer eliminated by marching downstream.

    Marching at a given u is singular at separation, and at a given uδ* it is singular at the
    stagnation point. So the march is at a given v = u − d·uδ*, where d is near the diagonal of D
    (Veldman, AIAA J. 19, 1981), and a dense system of one unknown per station remains for v.
    """

    order: Int[Array, " station"]
    inverse: Float[Array, "station 5 5"]  # of each station's own equations and v
    carry: Float[Array, "station 5 5"]  # δx of a station per δx upstream
    from_upper: Float[Array, "5 5"]  # δx of the wake's first station per δx of the upper edge
    mass: Float[Array, "station 5"]  # δ(uδ*) per δx
    influence: Float[Array, "station station"]
    dense: tuple[Array, Array]  # LU factors


def linearize(problem: Problem, state: State) -> tuple[State, Float[Array, "station 4 10"]]:
    """The residual, and the layer's Jacobian in the station upstream and the station itself."""
    upstream, interval = intervals(problem, state)
    local = layer.evaluate(state + SHIFTS[:, None], interval.wake, problem.fluid)
    # Eleven copies: as it is, five with the station upstream shifted, five with this one.
    before = jax.tree.map(lambda x: x[np.r_[:6, [0] * 5]][:, upstream], local)
    after = jax.tree.map(lambda x: x[np.r_[[0] * 5, :6]], local)
    values = layer.interval_residual(before, after, interval, problem.fluid)
    jacobian = jnp.moveaxis(values[1:] - values[0], 0, -1) / DIFFERENCE
    return with_coupling(problem, state, values[0]), jacobian


def factorize(problem: Problem, state: State, jacobian: Float[Array, "station 4 10"]) -> Factors:
    count, start, stagnation = len(state), junction(state), last_upper(state)
    _, interval = intervals(problem, state)
    # The wake's first station equals the merged trailing edges.
    jacobian = jacobian.at[start].set(np.eye(4, 10, k=5) - np.eye(4, 10))
    mass = jax.vmap(jax.grad(mass_defect))(state, problem.dead_air)
    index = jnp.arange(count)
    # The two stations at the stagnation point need each other's u; there, v is u.
    first = (index == stagnation) | (index == stagnation + 1)
    law = jnp.eye(5)[SPEED] - jnp.where(first, 0.0, 1 / interval.length)[:, None] * mass
    inverse = jnp.linalg.inv(jnp.concatenate([jacobian[..., 5:], law[:, None]], axis=1))
    carry = -inverse[..., :SPEED] @ jacobian[..., :5]
    from_upper, from_lower = jax.jacfwd(layer.merge, (0, 1))(state[0], state[start - 1])
    factors = Factors(
        order=downstream_order(state),
        inverse=inverse,
        carry=carry.at[start].set(carry[start] @ from_lower),
        from_upper=carry[start] @ from_upper,
        mass=mass,
        influence=problem.influence,
        dense=(jnp.zeros(()), jnp.zeros(())),
    )
    rows = jnp.stack([jnp.broadcast_to(jnp.eye(5)[SPEED], mass.shape), mass], axis=1)
    per_v = _march(factors, jnp.zeros_like(state), jnp.eye(count), rows)
    dense = per_v[:, 0] - problem.influence @ per_v[:, 1]
    return factors._replace(dense=jax.scipy.linalg.lu_factor(dense))


def solve_linear(factors: Factors, right: State) -> State:
    """δx such that Jacobian · δx = `right`."""
    own = jnp.sum(factors.inverse[..., :SPEED] * right[:, None, :SPEED], axis=-1)
    whole = jnp.broadcast_to(jnp.eye(5), factors.carry.shape)
    at_fixed_v = _march(factors, own, jnp.zeros((len(right), 1)), whole)[..., 0]
    outer = at_fixed_v[:, SPEED] - factors.influence @ jnp.sum(factors.mass * at_fixed_v, axis=1)
    v = jax.scipy.linalg.lu_solve(factors.dense, right[:, SPEED] - outer)
    return _march(factors, own, v[:, None], whole)[..., 0]


def _march(
    factors: Factors,
    own: State,
    v: Float[Array, "station column"],
    rows: Float[Array, "station row 5"],
) -> Float[Array, "station row column"]:
    """`rows` · δx at every station, from its `own` change, its δv and the changes upstream."""
    start, stagnation = junction(own), factors.order[0]

    def product(matrix: Array, change: Array) -> Array:
        return jnp.asarray(sum(matrix[:, k, None] * change[k] for k in range(5)))

    def step(carried: tuple[Array, Array], i: Array) -> tuple[tuple[Array, Array], Array]:
        upstream, upper_edge = carried
        upper_edge = jnp.where(i == stagnation + 1, upstream, upper_edge)
        across = jnp.eye(5)[:, SPEED, None] * v[2 * stagnation + 1 - i]
        upstream = jnp.where((i == stagnation) | (i == stagnation + 1), across, upstream)
        change = own[i, :, None] + factors.inverse[i, :, SPEED, None] * v[i]
        change += product(factors.carry[i], upstream)
        change += jnp.where(i == start, product(factors.from_upper, upper_edge), 0.0)
        return (change, upper_edge), product(rows[i], change)

    nothing = jnp.zeros((5, v.shape[1]))
    return jax.lax.scan(step, (nothing, nothing), factors.order)[1][factors.order]
