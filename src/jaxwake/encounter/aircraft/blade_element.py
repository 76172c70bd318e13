"""A rotor in any field, by quadrature over its disc."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxwake.encounter.aircraft.aircraft import Aircraft, Disc, Field, Response, control_response
from jaxwake.encounter.turbine.wakes import Scalar

OnDisc = Float[Array, "#azimuth #station"]
Harmonics = Float[Array, "3"]  # mean, cosine, sine


class DiscGrid(eqx.Module):
    """Gauss points along the blade at equal steps of azimuth."""

    r: OnDisc
    weights: OnDisc
    cos: OnDisc
    sin: OnDisc

    @classmethod
    def of(cls, disc: Disc, stations: int, azimuths: int) -> "DiscGrid":
        nodes, weights = np.polynomial.legendre.leggauss(stations)
        half, azimuth = (disc.tip - disc.root) / 2, 2 * np.pi / azimuths * np.arange(azimuths)
        return cls(
            disc.root + half * (1 + nodes[None]),
            half * weights[None] / azimuths,
            jnp.asarray(np.cos(azimuth)[:, None]),
            jnp.asarray(np.sin(azimuth)[:, None]),
        )

    def integral(self, values: OnDisc) -> Scalar:
        """Along the blade, averaged over the azimuth."""
        return jnp.sum(values * self.weights)

    def flap_moment(self, lift: OnDisc) -> Harmonics:
        moment = jnp.sum(self.r * lift * self.weights, axis=1, keepdims=True)
        return jnp.array([jnp.sum(wave * moment) for wave in (1, 2 * self.cos, 2 * self.sin)])

    def wave(self, harmonics: Harmonics) -> OnDisc:
        return harmonics[0] + harmonics[1] * self.cos + harmonics[2] * self.sin

    def flap_inflow(self, flap: Harmonics, advance_ratio: Scalar) -> OnDisc:
        """r β′ + μ β cos ψ."""
        rate = flap[2] * self.cos - flap[1] * self.sin
        return self.r * rate + advance_ratio * self.wave(flap) * self.cos

    def inflow(self, field: Field, disc: Disc) -> OnDisc:
        """The field's downwash over the tip speed. Its components in the plane are left out."""
        x, y = self.r * self.cos, disc.handedness * self.r * self.sin
        points = disc.radius * jnp.stack([x, y, jnp.zeros_like(x)], axis=-1)
        return -field(points.reshape(-1, 3))[:, 2].reshape(x.shape) / disc.tip_speed

    @property
    def widest_gap(self) -> Scalar:
        return jnp.maximum(jnp.diff(self.r).max(), 2 * np.pi / len(self.cos) * self.r.max())


def flap_imbalance(disc: Disc, flap: Harmonics, moment: Harmonics) -> Harmonics:
    """The harmonics of β″ + ν² β − (γ/2) `moment`."""
    assert disc.lock_number is not None
    return (disc.flap_frequency**2 - jnp.array([0, 1, 1])) * flap - disc.lock_number / 2 * moment


class BladeElementRotor(Aircraft):
    """The pitch that restores thrust and hub moments, and the flapping if the pilot does nothing.

    The change in lift is V_T² Δθ − V_T Δλ, with V_T = r + μ sin ψ. The induced inflow is frozen.
    """

    disc: Disc
    grid: DiscGrid

    @property
    def resolution(self) -> Scalar:
        return self.disc.radius * self.grid.widest_gap

    def respond(self, field: Field) -> Response:
        disc, grid = self.disc, self.grid
        tangential = grid.r + disc.advance_ratio * grid.sin
        lost = tangential * grid.inflow(field, disc)

        def hub_loads(lift: OnDisc) -> Harmonics:
            return grid.flap_moment(lift).at[0].set(grid.integral(lift))

        by_pitch: Any = jax.vmap(
            lambda pitch: hub_loads(tangential**2 * grid.wave(pitch)), out_axes=1
        )
        change = jnp.linalg.solve(by_pitch(jnp.eye(3)), hub_loads(lost))
        response = control_response(change, disc.margin)
        if disc.lock_number is None:
            return response

        def imbalance(flap: Harmonics) -> Harmonics:
            lift = -tangential * grid.flap_inflow(flap, disc.advance_ratio)
            return flap_imbalance(disc, flap, grid.flap_moment(lift))

        forcing = -disc.lock_number / 2 * grid.flap_moment(lost)
        flap = jnp.linalg.solve(jax.vmap(imbalance, out_axes=1)(jnp.eye(3)), forcing)
        return response | {"flap_deg": jnp.degrees(flap)}
