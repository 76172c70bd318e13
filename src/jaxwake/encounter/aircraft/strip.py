"""The strip model: the rolling moment on a wing, or on a rotor taken as a circular wing."""

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from jaxwake.encounter.aircraft.aircraft import Aircraft, Field, Response, field_of
from jaxwake.encounter.turbine.wakes import Points, Scalar, TurbineWake


def helmbold_lift_slope(aspect_ratio: Scalar) -> Scalar:
    """Of a whole wing, per radian; it holds down to the aspect ratio of a disc."""
    return 2 * jnp.pi * aspect_ratio / (2 + jnp.sqrt(4 + aspect_ratio**2))


class Wing(Aircraft):
    """C_l = −mean(C_Lα atan(w/V) f y/b) over equal strips, with an elliptic weight f of mean 1.

    The rolling moment is positive starboard down, and refers to the wing's area and span.
    """

    span: Scalar
    speed: Scalar
    lift_slope: Scalar
    max_roll_coefficient: Scalar  # what the controls can give
    strips: int = eqx.field(static=True)

    @property
    def resolution(self) -> Scalar:
        return self.span / self.strips

    def respond(self, field: Field) -> Response:
        y = (np.arange(self.strips) + 0.5) / self.strips - 0.5
        upwash = field(self.span * jnp.asarray(np.outer(y, [0, 1, 0])))[..., 2]
        lift = self.lift_slope * jnp.arctan(upwash / self.speed) * 4 / np.pi * np.sqrt(1 - 4 * y**2)
        roll = -jnp.mean(lift * y, axis=-1)
        return {"rcr": jnp.abs(roll) / self.max_roll_coefficient, "roll_coefficient": roll}

    def meet(
        self, wake: TurbineWake, distance: Scalar, offsets: Points, heading: Scalar
    ) -> Response:
        return self.respond(field_of(wake, distance, offsets, heading))
