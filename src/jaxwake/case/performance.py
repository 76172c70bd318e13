"""A system's mean loads as the figures that its users quote."""

import jax.numpy as jnp
from jaxtyping import Array

from jaxwake.dynamics.loads import HubLoads
from jaxwake.dynamics.system import System
from jaxwake.rotor.kinematics import dot


def performance(system: System, hubs: tuple[HubLoads, ...], kind: str) -> dict[str, Array]:
    """Totals over the rotors, in SI units or as coefficients on the first rotor's disc.

    `ct` and `cq` are always the rotorcraft coefficients. A turbine's torque and power are
    positive when it generates.
    """
    scales, mounts = system.scales, [coupled.mount for coupled in system.rotors]

    def total(name: str) -> Array:
        return jnp.sum(jnp.array([getattr(hub, name) for hub in hubs]), axis=0)

    thrust, torque, power, force = map(total, ("thrust", "torque", "power", "force"))
    pairs = list(zip(mounts, hubs, strict=True))
    moment = total("moment") + sum(jnp.cross(mount.origin, hub.force) for mount, hub in pairs)
    sign = -1 if kind == "turbine" else 1
    flapping = sign * jnp.degrees(jnp.array([hub.flap_harmonics for hub in hubs]))
    figures = {
        "ct": thrust / jnp.pi,
        "cq": torque / jnp.pi,
        "thrust": thrust * scales.force,
        "torque": sign * torque * scales.moment,
        "power": sign * power * scales.moment * scales.omega,
        "flap_deg": flapping[0],
        "inflow": hubs[0].inflow,
        "force": force * scales.force,
        "roll_moment": -moment[0] * scales.moment,
        "pitch_moment": moment[1] * scales.moment,
        "propulsive_force": -dot(force, system.air.level_axes[:, 0]) * scales.force,
        "net_torque": sum(mount.handedness * hub.torque for mount, hub in pairs) * scales.moment,
    }
    if len(hubs) > 1:
        figures |= {
            "rotor_thrust": jnp.array([hub.thrust for hub in hubs]) * scales.force,
            "rotor_torque": sign * jnp.array([hub.torque for hub in hubs]) * scales.moment,
            "rotor_flap_deg": flapping,
        }

    speed = dot(system.air.stream, system.air.level_axes[:, 0])
    if kind == "turbine":
        figures |= {
            "tip_speed_ratio": 1 / speed,
            "ct_turbine": 2 * thrust / (jnp.pi * speed**2),
            "cp_turbine": -2 * power / (jnp.pi * speed**3),
        }
    elif kind == "propeller":
        figures |= {
            "advance_ratio_j": jnp.pi * speed,
            "ct_propeller": jnp.pi**2 / 4 * thrust,
            "cp_propeller": jnp.pi**3 / 4 * power,
            "efficiency": thrust * speed / jnp.where(power == 0, 1, power),
        }
    return figures
