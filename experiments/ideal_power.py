"""The induced-power factor κ = C_Q √2 / C_T^1.5 of drag-free rotors in hover.

python experiments/ideal_power.py random|smoothing|optimised [BLADES ...]

Momentum theory allows no κ below 1 / √(1 − r₀²), where r₀ is the root cut-out.
"""

import sys
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import scipy

import jaxwake

SPAN = np.sin(np.linspace(0, np.pi / 2, 14))  # the rows of the tables, closer at the tip
FINER = {"wake.stations": 32, "wake.turns": 6, "wake.filaments": 9}  # each alone, on the optimum


def tables(root, chord, pitch_deg):
    radii = root + (1 - root) * SPAN
    return {
        "rotor.root_cutout": root,
        "rotor.chord": jnp.column_stack([radii, chord]),
        "rotor.twist_deg": jnp.column_stack([radii, pitch_deg]),
    }


def rotor(blades, root, solidity, ct, taper, twist_deg):
    """`twist_deg` of None is the ideal twist. The pitch is momentum theory's guess for `ct`."""
    radii = root + (1 - root) * SPAN
    pitch = np.degrees(6 * ct / (2 * np.pi * solidity) + 1.5 * np.sqrt(ct / 2))
    pitch = 0.7 * pitch / radii if twist_deg is None else pitch + twist_deg * (radii - 0.75)
    chord = np.pi * solidity / blades * (1 - taper * (radii - 0.75))
    airfoil = {"lift_slope": 2 * np.pi, "cd0": 0}
    given = {"blades": blades, "radius": 1, "rpm": 1000, "chord": 1, "airfoil": airfoil}
    return jaxwake.load_case({"rotor": given}).set(tables(root, chord, pitch))


def random_rotor(blades, seed):
    draw = np.random.default_rng([blades, seed]).uniform
    solidity, root = draw(0.015, 0.14), draw(0.1, 0.35)
    ct = solidity * draw(0.04, 0.12)
    twist = None if seed % 3 == 0 else -draw(0, 320) * np.sqrt(ct)
    return rotor(blades, root, solidity, ct, draw(-0.3, 2), twist)


def over_ideal(solution):
    """κ over its least value."""
    root = solution.case["rotor.root_cutout"]
    return solution.cq * 2**0.5 / solution.ct**1.5 * (1 - root**2) ** 0.5


def random(blades):
    solutions = [jaxwake.solve(random_rotor(blades, seed), tolerance=1e-7) for seed in range(15)]
    ratios = np.array([over_ideal(solution) for solution in solutions])
    audits = [solution.audit() for solution in solutions if solution.converged]
    energy = [audit["wake_energy_rate"] / audit["induced_power"] for audit in audits]
    impulse = [audit["wake_impulse_rate"] / audit["lift_thrust"] for audit in audits]
    return (
        f"{len(audits)} of {len(ratios)} converge; κ over its bound from {np.nanmin(ratios):.3f} "
        f"to {np.nanmax(ratios):.3f}; the wake takes {min(energy):.2f} to {max(energy):.2f} of the "
        f"work and {min(impulse):.2f} to {max(impulse):.2f} of the thrust"
    )


def smoothing(blades):
    """The largest change in κ when a length is halved or doubled; a growth is of its square."""
    changes = {}
    for seed in range(4):
        case = random_rotor(blades, seed)
        first = jaxwake.solve(case, tolerance=1e-7)
        wake, state = first.system.rotors[0].inflow, first.state_at(0.0)
        names = "smoothing_radius", "smoothing_growth", "core_growth"
        present = {name: getattr(wake, name) for name in names}
        present["core_radius"] = wake.tip_core(
            first.system.field(np.zeros(()), state).instants[0].loading
        )
        for name, value in present.items():
            for factor in 0.5, 2:
                other = case.set({f"wake.{name}": factor * value})
                ratio = over_ideal(jaxwake.solve(other, start=first, tolerance=1e-7))
                changes.setdefault(name, []).append(100 * abs(ratio / over_ideal(first) - 1))
    return ", ".join(f"{name} {np.max(values):.2f}%" for name, values in changes.items())


def optimised(blades, root=0.2, ct=0.005):
    """L-BFGS on every row of the twist and the chord, with a penalty that holds the thrust."""
    case = rotor(blades, root, 0.06, ct, 0, None)
    best = [np.inf, jaxwake.solve(case)]
    chord, pitch = case["rotor.chord"][:, 1], case["rotor.twist_deg"][:, 1]

    def objective(x):
        changed = case.set(tables(root, chord * jnp.exp(x[0::2]), pitch + 10 * x[1::2]))
        solution = jaxwake.solve(changed, start=best[1], tolerance=1e-7, max_steps=40)
        return over_ideal(solution) + jnp.log(solution.ct / ct) ** 2, solution

    def value_and_slope(x):
        (value, solution), slope = jax.value_and_grad(objective, has_aux=True)(x)
        if not np.isfinite(np.r_[value, slope]).all():
            return 10.0, 0 * x
        if over_ideal(solution) < best[0]:
            best[:] = float(over_ideal(solution)), solution
        return float(value), np.asarray(slope)

    start, bounds = np.zeros(2 * len(SPAN)), [(-1.5, 1.2), (-1, 1)] * len(SPAN)
    found = scipy.optimize.minimize(
        value_and_slope, start, jac=True, bounds=bounds, options={"maxfun": 50}
    )
    finer = {
        key: over_ideal(jaxwake.solve(best[1].case.set({key: value}), tolerance=1e-6))
        for key, value in FINER.items()
    }
    report = ", ".join(f"{ratio:.4f} with {key} = {FINER[key]}" for key, ratio in finer.items())
    return f"the least κ over its bound is {best[0]:.4f}, in {found.nfev} solves; {report}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxwake.JaxwakeWarning)
    study = {"random": random, "smoothing": smoothing, "optimised": optimised}[sys.argv[1]]
    for count in map(int, sys.argv[2:] or range(2, 9)):
        print(f"{count} blades: {study(count)}", flush=True)
