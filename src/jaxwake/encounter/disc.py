"""A helicopter's main rotor as the simple models see it."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, ScalarLike

from jaxwake.encounter.aircraft import Response
from jaxwake.encounter.turbine import Scalar


def control_response(change: Float[Array, "3"], margin: ScalarLike) -> Response:
    """RCR = (|Δθ0| + √(Δθc² + Δθs²)) / margin, from (Δθ0, Δθc, Δθs) in radians."""
    squared = change[1] ** 2 + change[2] ** 2
    cyclic = jnp.where(squared == 0, 0, jnp.sqrt(jnp.where(squared == 0, 1, squared)))
    names = ("collective_deg", "cyclic_cos_deg", "cyclic_sin_deg")
    rcr = (jnp.abs(change[0]) + cyclic) / margin
    return {"rcr": rcr} | dict(zip(names, jnp.degrees(change), strict=True))


class Disc(eqx.Module):
    """Rigid blades of constant chord on a centre spring, with linear lift from `root` to `tip`.

    The azimuth starts aft and runs with the rotation; radii are in R.
    """

    radius: Scalar
    omega: Scalar
    speed: Scalar
    root: Scalar
    tip: Scalar
    margin: Scalar  # the pitch that is left to the pilot, in radians
    lock_number: Scalar | None  # without it no flapping is computed
    flap_frequency: Scalar
    handedness: int = eqx.field(static=True)  # 1 if the starboard side advances, and else −1

    @property
    def tip_speed(self) -> Scalar:
        return self.omega * self.radius

    @property
    def advance_ratio(self) -> Scalar:
        return self.speed / self.tip_speed
