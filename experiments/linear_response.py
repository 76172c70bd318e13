"""Responses at μ = 0.3: periodic, averaged and reduced models, and Pitt–Peters inflow."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from linear_orbits import FIGURES, frame, orbit

import jaxwake
from jaxwake.analysis.linear.coordinates import Coordinates
from jaxwake.compiling import compiled
from jaxwake.dynamics.induction import Induction
from jaxwake.plot.figure import new_figure, save_figure

# The paper's blades are hinged on the axis, and so make next to no hub moment.
OFFSET_HINGE = {"rotor.hinge_offset": 0.047}
PITCH = ["collective_deg", "cyclic_cos_deg", "cyclic_sin_deg"]
LOADS = ["thrust", "roll_moment", "pitch_moment"]
FREQUENCIES = np.linspace(0, 1, 41)
TONES = np.arange(5) / 4


def _on_blades(state):
    return state.rotors[0].structure, state.rotors[0].lags


@compiled
def _blades_alone(blueprint, time, state):
    """Derivatives of the blades' rates, their lift's moments and the hub loads."""
    system = blueprint.system()
    frozen = system.field(time, state).induction()
    blades, unravel = ravel_pytree(_on_blades(state))

    def evaluate(all_inputs):
        x, inflow, pitch = jnp.split(all_inputs, [blades.size, blades.size + 3])
        moved = blueprint.shifted({f"controls.{n}": pitch[i] for i, n in enumerate(PITCH)}).system()
        own = eqx.tree_at(_on_blades, state, unravel(x))
        field = moved.field(time, own)
        blade, line = moved.rotors[0].blade, field.instants[0].loading.line
        radii, azimuth = blade.radii, line.azimuth[:, None]
        shapes = jnp.stack(
            [1 + 0 * radii * azimuth, radii * jnp.sin(azimuth), radii * jnp.cos(azimuth)]
        )
        (felt,), downwash = frozen.velocities, jnp.tensordot(inflow, shapes, 1)
        at_stations = felt.lift.at[..., 2].add(-downwash)
        felt = felt._replace(lift=at_stations, force=at_stations)
        result = moved.response(time, own, field, Induction((felt,), frozen.near))
        lift = jnp.sum(shapes * result.sections[0].normal_force * blade.widths, (1, 2))
        loads = moved.performance(result.hubs)
        rates = ravel_pytree(_on_blades(result.rate))[0]
        return jnp.hstack([rates, lift / jnp.pi, *(loads[name] for name in LOADS)])

    return jax.jacfwd(evaluate)(jnp.append(blades, jnp.zeros(6)))


def pitt_peters(solution):
    """The same blades on the same orbit, with M λ′ + L⁻¹ λ = lift in place of the wake's response.

    λ = λ₀ + r (λs sin ψ + λc cos ψ), and the lift's moments are taken on the same three shapes.
    """
    whole = Coordinates.of(solution.system, frame(solution, 0)[1], 1)
    blades = Coordinates(whole.blocks[-2:], 1)
    size, times, total = blades.size, solution.frame_times, 0
    for index, time in enumerate(times):
        matrix = np.array(_blades_alone(solution.case.blueprint, *frame(solution, index)))
        basis, rate, inverse = blades.basis("multiblade", time)
        matrix[:, :size] = matrix[:, :size] @ basis
        matrix[:size, :size] -= rate.toarray()
        matrix[:size] = inverse @ matrix[:size]
        total += matrix / len(times)

    mu, _, free = np.asarray(solution.system.air.stream)
    induced = 0.0
    for _ in range(50):
        induced = float(solution.ct) / (2 * np.hypot(mu, induced - free))
    through = induced - free
    flow = (mu**2 + through * (through + induced)) / np.hypot(mu, through)
    sine = through / np.hypot(mu, through)
    skew = 15 * np.pi / 64 * np.sqrt((1 - sine) / (1 + sine))
    gain = np.array([[0.5, 0, -skew], [0, 4 / (1 + sine), 0], [skew, 0, 4 * sine / (1 + sine)]])
    mass = np.array([128 / 75, 16 / 45, 16 / 45]) / np.pi
    inflow = np.s_[size : size + 3]
    total[inflow, inflow] -= flow * np.linalg.inv(gain)
    total[inflow] /= mass[:, None]
    return jaxwake.StateSpace(total[:-3, :-3], total[:-3, -3:], total[-3:, :-3], total[-3:, -3:])


def periodic_response(model):
    """The periodic model's mean response at `TONES`, all at once, after the wake has renewed."""
    columns = []
    for name in PITCH:
        run = model.simulate({name: lambda azimuth: np.cos(TONES * azimuth).sum()}, 9)
        last = run.isel(azimuth=slice(-4 * (len(run.azimuth) - 1) // 9, None))
        phases = np.exp(-1j * np.outer(TONES, last.azimuth)) * np.where(TONES, 2, 1)[:, None]
        columns.append(phases @ last[LOADS].to_array().values.T / len(last.azimuth))
    return np.stack(columns, axis=-1)


def step_errors(solution, model):
    before, after = (
        jaxwake.simulate(solution.case.set({"controls.collective_deg": v}), 5, start=solution)
        for v in (14.5, 14.6)
    )
    exact = (after.hubs[0].thrust - before.hubs[0].thrust) / np.pi
    linear = model.simulate({"collective_deg": 0.1}, 5).ct.values
    mean = 0.1 * model.frequency_response(0, "collective_deg", "ct").item().real
    print(f"0.1° step, periodic model: {abs(linear - exact).max() / abs(exact).max():.2%} of peak")
    print(f"0.1° step, mean model: {mean / (after.ct - before.ct) - 1:.2%} of the final mean")


def compare(title, found, exact):
    ratio = found / exact
    gain, phase = abs(20 * np.log10(abs(ratio))).max(0), abs(np.angle(ratio, deg=True)).max(0)
    print(f"{title} ({LOADS} by {PITCH})\ndB\n{gain.round(2)}\ndegrees\n{phase.round(1)}")


def responses(solution, model):
    small = model.reduce(20, PITCH, LOADS)
    curves = {
        "mean, 2760 states": model.frequency_response(FREQUENCIES, PITCH, LOADS),
        "20 states": small.frequency_response(FREQUENCIES),
        "Pitt–Peters": pitt_peters(solution).frequency_response(FREQUENCIES),
    }
    mean, reduced, simple = curves.values()
    compare("20 states against the mean model", reduced, mean)
    compare("Pitt–Peters against the mean model", simple, mean)
    print(f"error over its bound: {(abs(reduced - mean) / small.error_bound).max():.3f}")
    return curves


def draw(curves, periodic):
    compare("20 states against the periodic model", curves["20 states"][::10], periodic)
    figure = new_figure(9, 4.8)
    for (gain, phase), i in zip(figure.subplots(2, 3, sharex=True).T, range(3), strict=True):
        for (label, curve), style in zip(curves.items(), ("-", "--", ":"), strict=True):
            gain.plot(FREQUENCIES, 20 * np.log10(abs(curve[:, i, i])), style, label=label)
            phase.plot(FREQUENCIES, np.degrees(np.unwrap(np.angle(curve[:, i, i]))), style)
        points = periodic[:, i, i]
        gain.plot(TONES, 20 * np.log10(abs(points)), "ko", fillstyle="none", label="periodic")
        mean = curves["mean, 2760 states"][:, i, i]
        angles = np.unwrap(np.angle(mean))[::10] + np.angle(points / mean[::10])
        phase.plot(TONES, np.degrees(angles), "ko", fillstyle="none")
        gain.set_title(f"{LOADS[i]} / {PITCH[i]}", fontsize=10)
        phase.set_xlabel("frequency / Ω")
    figure.axes[0].set_ylabel("gain, dB of N or N m per degree")
    figure.axes[3].set_ylabel("phase, degrees")
    figure.axes[0].legend(fontsize=8)
    save_figure(figure, FIGURES / "linear_response.png")


if __name__ == "__main__":
    solved = orbit("forward_030", OFFSET_HINGE)
    linear_model = jaxwake.linearize(solved)
    step_errors(solved, linear_model)
    draw(responses(solved, linear_model), periodic_response(linear_model))
