"""A rotor with a straight vortex in its plane, parallel to the flight path, in closed form.

The vortex adds the inflow λ = λ_W0 (y − y0) / ((y − y0)² + r_c²), positive down, where y is
positive on the advancing side and λ_W0 = Γ / (2π ΩR²). With ζ = y0 + i r_c, the integrals over
the disc are real parts of analytic functions, so they are smooth through y0 = 0.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Complex, Float

from jaxwake.encounter.aircraft.aircraft import Aircraft, Disc, Field, Response, control_response
from jaxwake.encounter.turbine.wakes import Points, Scalar, StraightWake, TurbineWake
from jaxwake.errors import InputError
from jaxwake.piecewise import hypot
from jaxwake.tracing import is_traced

Values = Float[Array, "..."]


def _radical(zeta: Complex[Array, "..."], r: Values) -> Complex[Array, "..."]:
    """√(ζ² − r²) on the branch that tends to ζ; a single root takes the other for y0 < 0."""
    return jnp.sqrt(zeta - r) * jnp.sqrt(zeta + r)


def _wake_integrals(
    zeta: Complex[Array, "..."], mu: Values | float, root: Values, tip: Values
) -> tuple[Values, Values]:
    """The lift and the rolling moment that the vortex takes away, per unit of λ_W0."""
    inner, outer = _radical(zeta, root), _radical(zeta, tip)
    # The difference of the radicals, in a form that does not cancel for a distant vortex.
    radicals = (root**2 - tip**2) / (inner + outer)
    logs = jnp.log1p(radicals / (zeta + inner))
    moment = tip**2 - root**2 + 2 * zeta * (radicals + mu * logs)
    return (radicals + mu * logs).real, moment.real


def _checked(**given: Any) -> list[Values]:
    """The arguments of `retrim`, broadcast; NaN where a traced one is out of range."""
    try:
        arrays = [(jnp if is_traced(v) else np).asarray(v, float) for v in given.values()]
        np.broadcast_shapes(*(array.shape for array in arrays))
    except (TypeError, ValueError) as error:
        raise InputError(f"retrim takes numbers, or arrays that broadcast: {error}") from None
    y0, core, mu, root, tip = arrays
    rules = {
        "y0": (abs(y0) < np.inf, "a finite position, in R"),
        "core_radius": ((core > 0) & (core < np.inf), "a radius above zero, in R"),
        "advance_ratio": ((mu >= 0) & (mu < np.inf), "zero or more"),
        "root": ((root >= 0) & (root < tip), "an r/R from 0 to below tip"),
        "tip": (tip <= 1, "an r/R of 1 at most"),
    }
    for name, (holds, wanted) in rules.items():
        if is_traced(holds):
            y0 = y0 * jnp.where(holds, 1, jnp.nan)
        elif not np.all(holds):
            value = "out of range" if is_traced(given[name]) else f"{given[name]!s:.60}"
            raise InputError(f"{name} is {value}; give {wanted}.")
    return jnp.broadcast_arrays(y0, core, mu, root, tip)


def retrim(
    y0: ArrayLike,
    core_radius: ArrayLike,
    advance_ratio: ArrayLike,
    root: ArrayLike,
    tip: ArrayLike,
) -> tuple[Values, Values]:
    """Δθ0/λ_W0 and Δθs/λ_W0: the collective and cyclic pitch that cancel a straight vortex.

    They restore the thrust and the rolling moment, with linear lift and with the induced inflow
    and the flapping as they were. Pitch is in radians, nose up; λ_W0 = Γ / (2π ΩR²) is positive
    for downwash on the advancing side of the core. The arguments broadcast.

    Args:
        y0: the vortex's position in R, positive on the advancing side.
        core_radius: of its Burnham–Hallock core, in R.
        advance_ratio: μ.
        root, tip: r/R between which the blades lift.
    """
    y0, core, mu, root, tip = _checked(
        y0=y0, core_radius=core_radius, advance_ratio=advance_ratio, root=root, tip=tip
    )
    lift, moment = _wake_integrals(y0 + 1j * core, mu, root, tip)
    c1, c2, c3, c4 = ((tip**n - root**n) / n for n in (1, 2, 3, 4))
    a, b, c, d = c3 + mu**2 * c1 / 2, mu * c2, 2 * mu * c3, c4 + 0.75 * mu**2 * c2
    determinant = a * d - b * c
    return (d * lift - b * moment) / determinant, (a * moment - c * lift) / determinant


def hover_flapping(y0: Scalar, core_radius: Scalar, disc: Disc) -> Float[Array, "3"]:
    """(Δβ0, Δβc, Δβs)/λ_W0 in hover, with the controls and the induced inflow fixed."""
    assert disc.lock_number is not None
    zeta, root, tip = y0 + 1j * core_radius, disc.root, disc.tip
    c4, stiffness = (tip**4 - root**4) / 4, disc.flap_frequency**2
    inner, outer = (r * _radical(zeta, r) - zeta**2 * jnp.arcsin(r / zeta) for r in (root, tip))
    # The integral of r² ⟨λ⟩, with ⟨λ⟩ = −Re(1/√(ζ² − r²)), is half of outer − inner.
    coning = -disc.lock_number / (4 * stiffness) * (outer - inner).real
    spring = 2 * (stiffness - 1) / (disc.lock_number * c4)
    cosine = _wake_integrals(zeta, 0.0, root, tip)[1] / (c4 * (1 + spring**2))
    return jnp.array([coning, cosine, -spring * cosine])


class ClosedFormRotor(Aircraft):
    """Needs a `StraightWake` with a Burnham–Hallock core, and a heading across the wind."""

    disc: Disc

    @property
    def resolution(self) -> Scalar:
        return jnp.zeros(())

    def respond(self, field: Field) -> Response:
        raise InputError(
            'aircraft.model: "closed_form" knows only the straight vortex; use "blade_element".'
        )

    def meet(
        self, wake: TurbineWake, distance: Scalar, offsets: Points, heading: Scalar
    ) -> Response:
        assert isinstance(wake, StraightWake)
        disc, (circulation, radius) = self.disc, wake.vortex(distance)
        side = disc.handedness * jnp.sign(jnp.sin(heading))  # 1 if the downwind side advances
        inflow = side * circulation / (2 * jnp.pi * disc.tip_speed * disc.radius)

        def one(offset: Float[Array, "3"]) -> Response:
            # Out of the plane, this core's upwash is that of a wider core in the plane.
            y0, core = -side * offset[0] / disc.radius, hypot(radius, offset[2]) / disc.radius
            collective, cyclic = retrim(y0, core, disc.advance_ratio, disc.root, disc.tip)
            response = control_response(inflow * jnp.array([collective, 0, cyclic]), disc.margin)
            if disc.lock_number is not None:
                response["hover_flap_deg"] = jnp.degrees(inflow * hover_flapping(y0, core, disc))
            return response

        return jax.vmap(one)(offsets)
