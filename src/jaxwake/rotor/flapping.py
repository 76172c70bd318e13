"""Rigid blades on a flap hinge."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.rotor.kinematics import Onset, Pose, dot


class Hinge(eqx.Module):
    """The inertia and spring of a blade whose mass is uniform from the hinge to the tip.

    For small angles and a still hub, β″ + ν² β = M/I + spring · precone, where
    ν² = 1 + 3e / (2 (1 − e)) + spring for a hinge at e. The blade's weight is neglected.
    """

    inertia: Float[Array, ""]  # I, about the hinge
    spring: Float[Array, ""]  # stiffness over I Ω²
    small_angles: bool = eqx.field(static=True)  # centrifugal moment as β, not sin β cos β

    def _moments_of_mass(self, pose: Pose) -> tuple[Float[Array, ""], Float[Array, ""]]:
        length = 1 - pose.hinge_offset
        return 3 * self.inertia / length**2, 1.5 * self.inertia / length

    def _accelerations(
        self, pose: Pose, onset: Onset, flap_acceleration: Float[Array, " blade"]
    ) -> tuple[Float[Array, "blade 3"], Float[Array, "blade 3"]]:
        """Acceleration of the hinge, and its increase per unit of span."""
        hinge = onset.hub_acceleration + pose.hinge_offset * onset.acceleration(
            pose.radial, pose.forward, -pose.radial
        )
        flap, rate = pose.flap[:, None], pose.flap_rate[:, None]
        span_rate = rate * pose.normal + jnp.cos(flap) * pose.forward
        span_acceleration = (
            flap_acceleration[:, None] * pose.normal
            - rate**2 * pose.span
            - 2 * rate * jnp.sin(flap) * pose.forward
            - jnp.cos(flap) * pose.radial
        )
        if self.small_angles:
            span_acceleration += (flap - jnp.sin(2 * flap) / 2) * pose.normal
        return hinge, onset.acceleration(pose.span, span_rate, span_acceleration)

    def flap_acceleration(
        self,
        pose: Pose,
        onset: Onset,
        precone: Float[Array, ""],
        moment: Float[Array, " blade"],
        added_inertia: Float[Array, " blade"],
    ) -> Float[Array, " blade"]:
        """β″ under an aerodynamic hinge moment of `moment` − `added_inertia` β″."""
        _, first_moment = self._moments_of_mass(pose)
        hinge, per_span = self._accelerations(pose, onset, jnp.zeros_like(pose.flap))
        inertial = dot(first_moment * hinge + self.inertia * per_span, pose.normal)
        spring = self.inertia * self.spring * (pose.flap - precone)
        return (moment - inertial - spring) / (self.inertia + added_inertia)

    def inertial_loads(
        self, pose: Pose, onset: Onset, flap_acceleration: Float[Array, " blade"]
    ) -> tuple[Float[Array, "3"], Float[Array, "3"]]:
        """The force and moment that the blades' masses put on the hub."""
        mass, first_moment = self._moments_of_mass(pose)
        hinge, per_span = self._accelerations(pose, onset, flap_acceleration)
        force = -(mass * hinge + first_moment * per_span)
        about_hinge = -jnp.cross(pose.span, first_moment * hinge + self.inertia * per_span)
        moment = about_hinge + pose.hinge_offset * jnp.cross(pose.radial, force)
        return force.sum(axis=0), moment.sum(axis=0)
