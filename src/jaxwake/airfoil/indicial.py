"""Attached-flow lags: the Wagner and Küssner responses as first-order states."""

from dataclasses import dataclass

import jax.numpy as jnp
from jaxtyping import Array, Float


@dataclass(frozen=True)
class Indicial:
    """The step response 1 − Σ Aᵢ exp(−bᵢ s), with s in semichords travelled.

    Each term is a state that follows the normal velocity W: dξᵢ/ds = bᵢ (W − ξᵢ). Lagging a
    velocity, not an angle, keeps the section smooth through reverse flow.
    """

    amplitudes: tuple[float, ...]  # Aᵢ
    rates: tuple[float, ...]  # bᵢ

    def effective(
        self, normal: Float[Array, "..."] | float, lags: Float[Array, "... term"]
    ) -> Float[Array, "..."]:
        """The normal velocity that would give the present circulation in steady flow."""
        lagged = sum(a * lags[..., i] for i, a in enumerate(self.amplitudes))
        return jnp.asarray((1 - sum(self.amplitudes)) * normal + lagged)


# The section's own motion: R. T. Jones, NACA Report 681, 1940.
WAGNER = Indicial((0.165, 0.335), (0.0455, 0.3))
# A gust that passes over the chord: Sears and Sparks, J. Aeronautical Sciences 9, 1941.
# The amplitudes add up to one, so a gust has no instant effect and the rotor is an explicit ODE.
KUSSNER = Indicial((0.5, 0.5), (0.13, 1.0))
