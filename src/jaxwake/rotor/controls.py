"""Blade pitch."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float, ScalarLike

from jaxwake.rotor.schedule import Schedule


class Controls(eqx.Module):
    """θ = θ0 + θ1c cos ψ + θ1s sin ψ + Σ (θnc cos nψ + θns sin nψ), in radians, nose up.

    Each schedule has one channel for all blades or one per blade. The harmonics start at n = 2.
    """

    collective: Schedule
    cyclic_cos: Schedule
    cyclic_sin: Schedule
    harmonic_cos: Float[Array, " harmonic"]
    harmonic_sin: Float[Array, " harmonic"]

    def pitch(self, time: ScalarLike, azimuth: Float[Array, " blade"]) -> Float[Array, " blade"]:
        pitch = (
            self.collective(time)
            + self.cyclic_cos(time) * jnp.cos(azimuth)
            + self.cyclic_sin(time) * jnp.sin(azimuth)
        )
        for amplitudes, wave in ((self.harmonic_cos, jnp.cos), (self.harmonic_sin, jnp.sin)):
            if amplitudes.size:
                phases = jnp.outer(azimuth, jnp.arange(2, 2 + amplitudes.size))
                pitch += jnp.sum(amplitudes[None] * wave(phases), axis=1)
        return pitch
