"""Many results of small cases, to show that a change to the source leaves them as they were.

python experiments/fingerprint.py FILE.npz [EARLIER.npz]

It uses public names only, so it runs on any commit. With an earlier file it prints each job's
largest difference, over the largest entry of the array in which that lies.
"""

import sys
import warnings

import diffrax
import jax
import numpy as np

import jaxwake

ROTOR = {"blades": 2, "radius": 5, "rpm": 380, "chord": 0.4, "twist_deg": -8, "lock_number": 6}
TIP = jaxwake.load_case(
    {
        "rotor": ROTOR | {"hinge_offset": 0.04},
        "flight": {"advance_ratio": 0.3, "shaft_tilt_deg": 6},
        "controls": {"collective_deg": 8, "cyclic_sin_deg": -3},
        "wake": {"model": "tip_vortex", "turns": 2, "step_deg": 20, "stations": 6},
    }
)
FULL = TIP.set({"wake.model": "full", "wake.filaments": 3})
HOVER = FULL.set({"flight": {"climb_ratio": 0.02}, "controls.cyclic_sin_deg": 0, "trim.ct": 0.005})
TRIM = {"trim.ct": 0.005, "trim.flap_cos_deg": 0.5, "trim.flap_sin_deg": 0}
SECOND = {"blades": 3, "radius": 4, "rpm": 420, "chord": 0.3, "sense": "clockwise"}
SECOND |= {"position": [7, 1, 1], "tilt_deg": [3, 5], "dynamic_stall": True, "precone_deg": 2}
UNSTEADY = {
    "rotors": [FULL["rotor"], SECOND],
    "flight.ground_height": 6,
    "controls.collective_deg": [[0, 7], [0.11, 9]],
    "motion": {"velocity": [[0, 0, 0, 0], [0.13, 2, 1, 3]], "rates_deg": [3, 5, 2]},
    "wind.gusts": [{"velocity": [0, 2, 5], "duration": 0.1}],
}


def arrays(result):
    data = result.to_dataset()
    return result.outputs | {f"file {name}": data[name].data for name in data.data_vars}


def matrices(model, *names):
    return {name: getattr(model, name) for name in (*"ABCD", "x0", "y0", "state_names", *names)}


def jobs():
    yield "march, tip vortex", arrays(jaxwake.simulate(TIP, 2))
    yield "march, two full wakes", arrays(jaxwake.simulate(FULL.set(UNSTEADY), 1))
    yield "march, reduced", arrays(jaxwake.simulate(TIP.set({"wake.modes": 12}), 2))
    yield "march, PC2B", jaxwake.simulate(TIP, 2, solver="pc2b").outputs
    yield "march, Tsit5", jaxwake.simulate(TIP, 1, solver=diffrax.Tsit5()).outputs

    def marched(twist):
        return jaxwake.simulate(TIP.set({"rotor.twist_deg": twist}), 1).cq

    yield "march, gradient", {"cq": jax.grad(marched)(-8.0)}
    steady = jaxwake.solve(HOVER, tolerance=1e-13)
    yield "steady", arrays(steady) | steady.controls | steady.audit()

    def solved(twist):
        return jaxwake.solve(HOVER.set({"rotor.twist_deg": twist}), tolerance=1e-13).cq

    yield "steady, gradient", {"cq": jax.grad(solved)(-8.0)}
    yield "steady, linear", matrices(jaxwake.linearize(steady).mean, "state_units")
    orbit = jaxwake.solve(TIP.set(TRIM), tolerance=1e-13)
    yield "periodic", arrays(orbit) | orbit.controls
    inputs = ["collective_deg", "cyclic_sin_deg_dot", "rate_y_deg", "velocity_z_dot", "gust_z"]
    model = jaxwake.linearize(orbit, inputs=inputs, points=[[1, 2, -1]])
    yield "periodic, linear", matrices(model.at(0.4), "E", "F") | {"floquet": model.floquet(4)}
    yield "periodic, harmonic", matrices(model.harmonic(2))
    for name in "sailplane", "bo105":
        yield name, jaxwake.load_encounter(f"examples/encounter_{name}.toml").along_path().outputs


def difference(new, old, least):
    """Relative to the largest entry, or to `least` if that is more."""
    if new.shape != old.shape or new.dtype.kind == "U":
        return 0.0 if np.array_equal(new, old) else np.inf
    if not np.array_equal(np.isnan(new), np.isnan(old)):
        return np.inf
    return np.nanmax(np.abs(new - old), initial=0) / max(np.nanmax(np.abs(old), initial=0), least)


def least(name, earlier):
    """Symmetry keeps a lateral load near zero, so it is measured against the thrust."""
    job, _, quantity = name.partition(": ")
    lateral = quantity in ("roll_moment", "pitch_moment", "propulsive_force", "side_force")
    return abs(earlier[f"{job}: thrust"]) if lateral else 1e-30


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxwake.JaxwakeWarning)
    found, earlier = {}, np.load(sys.argv[2]) if sys.argv[2:] else None
    for job, values in jobs():
        own = {f"{job}: {name}": np.asarray(value) for name, value in values.items()}
        np.savez(sys.argv[1], **(found := found | own))
        if earlier is not None:
            names = [name for name in earlier if name.startswith(f"{job}: ")]
            worst = sorted(
                (difference(own[name], earlier[name], least(name, earlier)), name) for name in names
            )
            print(*(f"{size:.1e} {name}" for size, name in worst[:-4:-1]), sep=" | ", flush=True)
