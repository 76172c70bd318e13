"""The outputs of the system at one instant."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxwake.dynamics.coupled import CoupledRotor, Instant
from jaxwake.rotor.kinematics import dot
from jaxwake.rotor.rotor import Airloads


class HubLoads(eqx.Module):
    """What one rotor does as a whole. Forces and moments are in the system's axes and units."""

    force: Float[Array, "3"]
    moment: Float[Array, "3"]  # about this rotor's hub
    thrust: Float[Array, ""]  # along its shaft
    torque: Float[Array, ""]  # that drives it
    power: Float[Array, ""]
    inflow: Float[Array, ""]  # mean over the bladed annulus of `SectionLoads.inflow`
    flap: Float[Array, " blade"]
    flap_harmonics: Float[Array, "3"]  # over a revolution their means are β0, β1c and β1s
    pitch: Float[Array, " blade"]  # without the twist


class SectionLoads(eqx.Module):
    """In the rotor's own units."""

    circulation: Float[Array, "blade station"]
    inflow: Float[Array, "blade station"]  # induced velocity against the shaft axis
    alpha: Float[Array, "blade station"]
    mach: Float[Array, "blade station"]
    cl: Float[Array, "blade station"]  # circulatory
    cd: Float[Array, "blade station"]
    cm: Float[Array, "blade station"]
    normal_force: Float[Array, "blade station"]  # per unit span, in the direction of flapping
    tangential_force: Float[Array, "blade station"]  # against the rotation


def rotor_loads(
    coupled: CoupledRotor, now: Instant, airloads: Airloads
) -> tuple[HubLoads, SectionLoads]:
    rotor, mount, pose, lift = coupled.rotor, coupled.mount, now.line.pose, now.lift
    blade = rotor.blade
    inflow = -(airloads.velocity - now.line.velocity - now.wind)[..., 2]
    sections = SectionLoads(
        circulation=lift.circulation,
        inflow=inflow,
        alpha=lift.alpha,
        mach=lift.speed * rotor.sections.tip_mach,
        cl=2 * lift.circulation / (lift.speed * blade.chord),
        cd=lift.cd,
        cm=lift.cm,
        normal_force=dot(airloads.force, pose.normal[:, None]),
        tangential_force=-dot(airloads.force, pose.forward[:, None]),
    )

    force, moment = mount.place_loads(*rotor.hub_loads(pose, now.onset, airloads))
    shaft = mount.axes[:, 2]
    torque = -mount.handedness * dot(moment, shaft)
    annuli = jnp.diff(blade.edges**2)
    waves = jnp.stack([1 + 0 * pose.azimuth, 2 * jnp.cos(pose.azimuth), 2 * jnp.sin(pose.azimuth)])
    hub = HubLoads(
        force=force,
        moment=moment,
        thrust=dot(force, shaft),
        torque=torque,
        power=torque * mount.speed,
        inflow=jnp.sum(inflow.mean(axis=0) * annuli) / annuli.sum(),
        flap=pose.flap,
        flap_harmonics=jnp.mean(waves * pose.flap, axis=1),
        pitch=pose.pitch,
    )
    return hub, sections
