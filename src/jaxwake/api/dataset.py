"""A result as labelled arrays in SI units."""

from typing import Any

import equinox as eqx
import jax
import numpy as np
import xarray as xr
from jaxtyping import Array, Float

from jaxwake.compiling import compiled
from jaxwake.dynamics.coupled import CoupledRotor, RotorState
from jaxwake.dynamics.field import Sources
from jaxwake.dynamics.loads import HubLoads, SectionLoads
from jaxwake.dynamics.system import State, System
from jaxwake.errors import InputError
from jaxwake.tracing import is_traced
from jaxwake.wake.vortices import Vortices

_Field = tuple[Sources, list[Vortices]]  # with the rings that may stand in for its rays


class _Snapshot(eqx.Module):
    """One rotor at one frame; positions are in the system's axes."""

    sections: SectionLoads
    blades: Float[Array, "blade edge 3"]
    filaments: Float[Array, "blade filament age 3"]
    strengths: Float[Array, "blade filament age"]


@compiled(optimise=False)
def _observe(system: System, times: Array, frames: State) -> tuple[list[_Snapshot], _Field]:
    def one(frame: tuple[Array, State]) -> tuple[list[_Snapshot], _Field]:
        instants = system.instants(*frame)
        snapshots = [
            _Snapshot(
                sections,
                coupled.mount.place(now.line.pose.points(now.line.blade.edges)),
                coupled.mount.place(coupled.wake.filaments(now.state.wake, now.line)),
                coupled.wake.strengths(now.state.wake, now.line),
            )
            for coupled, now, sections in zip(
                system.rotors, instants, system.evaluate(*frame).sections, strict=True
            )
        ]
        return snapshots, (system.sources(instants), system.rings(instants))

    return jax.lax.map(one, (times, frames))


def _variable(dims: str, values: Any, units: str, meaning: str) -> xr.Variable:
    return xr.Variable(dims.split(), np.asarray(values), {"units": units, "long_name": meaning})


def _over_time(system: System, hub: HubLoads) -> dict[str, xr.Variable]:
    scales = system.scales
    power = hub.power * scales.moment * scales.omega
    return {
        "thrust": _variable("time", hub.thrust * scales.force, "N", "thrust along the shaft"),
        "torque": _variable(
            "time", hub.torque * scales.moment, "N m", "torque that drives the rotor"
        ),
        "power": _variable("time", power, "W", "power that drives the rotor"),
        "hub_force": _variable("time axis", hub.force * scales.force, "N", "force on the hub"),
        "hub_moment": _variable(
            "time axis", hub.moment * scales.moment, "N m", "moment on the hub"
        ),
        "mean_inflow": _variable(
            "time", hub.inflow, "1", "mean induced inflow ratio at the blades"
        ),
        "flap": _variable("time blade", np.degrees(hub.flap), "degree", "flap angle"),
        "pitch": _variable("time blade", np.degrees(hub.pitch), "degree", "pitch without twist"),
    }


def _over_frames(
    system: System, coupled: CoupledRotor, times: Array, seen: _Snapshot
) -> dict[str, xr.Variable]:
    scales, mount, rotor, loads = system.scales, coupled.mount, coupled.rotor, seen.sections
    radius, omega = scales.radius * mount.size, scales.omega * mount.speed
    circulation, line_force = radius**2 * omega, scales.density * radius**3 * omega**2
    spacing = 2 * np.pi / rotor.blades * np.arange(rotor.blades)
    azimuth = np.degrees(mount.speed * times[:, None] + rotor.first_azimuth + spacing)
    sectional = {
        "circulation": (loads.circulation * circulation, "m2 s-1", "bound circulation"),
        "inflow": (loads.inflow, "1", "induced inflow ratio, positive down"),
        "alpha": (np.degrees(loads.alpha), "degree", "effective angle of attack"),
        "mach": (loads.mach, "1", "Mach number"),
        "cl": (loads.cl, "1", "circulatory lift coefficient"),
        "cd": (loads.cd, "1", "drag coefficient"),
        "cm": (loads.cm, "1", "circulatory moment coefficient"),
        "normal_force": (loads.normal_force * line_force, "N m-1", "airload out of the disc"),
        "tangential_force": (
            loads.tangential_force * line_force,
            "N m-1",
            "airload against rotation",
        ),
    }
    wake = "frame blade filament age"
    return {name: _variable("frame blade station", *row) for name, row in sectional.items()} | {
        "azimuth": _variable("frame blade", np.round(azimuth, 9) % 360, "degree", "blade azimuth"),
        "blade_position": _variable(
            "frame blade edge axis", seen.blades * scales.radius, "m", "lifting line"
        ),
        "wake_position": _variable(
            f"{wake} axis", seen.filaments * scales.radius, "m", "wake markers"
        ),
        "wake_circulation": _variable(
            wake, seen.strengths * circulation, "m2 s-1", "filament strength"
        ),
        "radius": _variable("", radius, "m", "rotor radius"),
        "rpm": _variable("", omega * 30 / np.pi, "min-1", "rotor speed"),
        "r_over_R": _variable("station", rotor.blade.radii, "1", "radial station"),
        "chord": _variable("station", rotor.blade.chord * radius, "m", "chord"),
    }


def _final_state(state: RotorState) -> dict[str, xr.Variable]:
    """The last frame in the rotor's own axes and units, from which a run can go on."""
    parts = {
        "position": ("blade filament marker axis", state.wake.position),
        "circulation": ("blade filament marker", state.wake.circulation),
        "downwash": ("blade station", state.wake.downwash),
        "far": ("blade filament circulation_and_sinking", state.wake.far),
        "flap": ("blade angle_and_rate", state.flap),
        "lags": ("blade station lag", state.lags),
    }
    return {
        f"state_{name}": _variable(dims, values[-1], "1", f"final state: {name}")
        for name, (dims, values) in parts.items()
        if values.size
    }


def _field(system: System, sources: Sources, rings: list[Vortices]) -> dict[str, xr.Variable]:
    """All the vortices, so that velocities can be had from the file alone."""
    scales, ground = system.scales, system.air.ground
    chain = jax.tree.map(lambda *parts: np.concatenate(parts, axis=1), sources.vortices, *rings)
    is_ring = np.ones(chain.circulation.shape, np.int8)
    is_ring[:, : sources.vortices.circulation.shape[1]] = 0
    length, circulation = scales.radius, scales.radius * scales.speed
    rows = {
        "vortex_vertices": ("frame vertex axis", chain.vertices * length, "m", "chain of segments"),
        "vortex_circulation": (
            "frame vertex",
            chain.circulation * circulation,
            "m2 s-1",
            "strength of the segment to the next vertex",
        ),
        "vortex_frame_core": ("frame vertex", chain.radii.probe * length, "m", "its core radius"),
        "vortex_core": ("vertex", chain.radii.probe[-1] * length, "m", "that at the last frame"),
        "vortex_is_ring": ("frame vertex", is_ring, "1", "1 where it stands in for the rays"),
    }
    if (rays := sources.rays) is not None:
        each = "frame ray axis"
        rows |= {
            "ray_origin": (each, rays.origin * length, "m", "start of a strip of the far wake"),
            "ray_direction": (each, rays.direction, "1", "in which it runs to infinity"),
            "ray_vorticity": (each, rays.vorticity * circulation, "m2 s-1", "per unit of length"),
            "ray_core": ("frame ray", rays.core * length, "m", "its core radius"),
        }
    if ground is not None:
        rows["ground_normal"] = ("axis", ground.up, "1", "upward normal of the ground")
        rows["ground_height"] = ("", ground.depth * scales.radius, "m", "of the origin")
    return {name: _variable(*row) for name, row in rows.items()}


def make_dataset(
    system: System, times: Array, hubs: tuple[HubLoads, ...], frame_times: Array, frames: State
) -> xr.Dataset:
    if is_traced((system, frames)) or times.ndim != 1:
        raise InputError("a traced or batched result has no dataset; take one concrete result.")
    with jax.enable_x64(times.dtype == np.float64):
        snapshots, field = jax.device_get(_observe(system, frame_times, frames))
    system, times, hubs, frame_times, frames = jax.device_get(
        (system, times, hubs, frame_times, frames)
    )

    per_rotor = [
        xr.Dataset(
            _over_time(system, hub)
            | _over_frames(system, coupled, frame_times, seen)
            | _final_state(state),
            {"blade": np.arange(coupled.rotor.blades), "lag": np.arange(state.lags.shape[-1])},
        )
        for coupled, hub, seen, state in zip(system.rotors, hubs, snapshots, frames, strict=True)
    ]
    # Rotors with fewer blades are padded with NaN.
    dataset = xr.concat(per_rotor, "rotor", data_vars="all", join="outer")
    omega = system.scales.omega
    ct, cq = (sum(getattr(hub, name) for hub in hubs) / np.pi for name in ("thrust", "torque"))
    return (
        dataset.assign(_field(system, *field))
        .assign(
            ct=_variable("time", ct, "1", "thrust coefficient of all rotors"),
            state_azimuth=_variable("", frame_times[-1], "rad", "final state: time as azimuth"),
            cq=_variable("time", cq, "1", "torque coefficient of all rotors"),
        )
        .assign_coords(
            rotor=np.arange(len(per_rotor)),
            axis=["x", "y", "z"],
            time=_variable("time", times / omega, "s", "time"),
            revolution=_variable(
                "time", times / (2 * np.pi), "1", "revolutions of the first rotor"
            ),
            frame=_variable("frame", frame_times / omega, "s", "time of the full snapshots"),
            age=_variable("age", np.degrees(system.rotors[0].wake.grid.ages), "degree", "wake age"),
        )
    )
