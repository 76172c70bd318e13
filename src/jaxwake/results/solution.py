"""A steady or periodic solution."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxwake.analysis.periodic.symmetry import interpolate
from jaxwake.compiling import compiled
from jaxwake.dynamics.system import System
from jaxwake.results.result import Result
from jaxwake.state import State
from jaxwake.tracing import on_host

_STALL_MATTERS = 0.5  # r/R; further in, a retreating blade stalls as a rule


@compiled(optimise=False)
def _stall_reach(system: System, times: Array, frames: State) -> Float[Array, ""]:
    """The largest r/R at which a section has lost a quarter of its attached lift."""

    def at(frame: tuple[Array, State]) -> Array:
        reaches = []
        for now in system.field(*frame).instants:
            blade, lift = now.loading.blade, now.lift
            angle = lift.alpha - blade.polar.attached()[1]
            attached = now.loading.lift_slope * angle * lift.speed * blade.chord / 2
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
    iterations: Int[Array, ""]  # steps of the search if the wake is steady, or else blade passages
    distinct_frames: int = eqx.field(static=True)  # the others follow from these by symmetry

    def state_at(self, azimuth: Float[Array, ""]) -> State:
        return interpolate(self.frame_times, self.frames, azimuth)

    def _distinct_frames(self) -> tuple[Float[Array, " frame"], State]:
        return jax.tree.map(lambda x: x[: self.distinct_frames], self.last_revolution())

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
