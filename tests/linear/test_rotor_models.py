"""Linear models of whole rotors, against the nonlinear ones."""

import json

import equinox as eqx
import jax
import numpy as np
import pytest
import scipy.linalg

import jaxwake
from jaxwake import InputError, JaxwakeWarning

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:wake.turns")]

PITCH = ["collective_deg", "cyclic_cos_deg", "cyclic_sin_deg"]
LOADS = ["thrust", "roll_moment", "pitch_moment"]


def distance(values, others):
    """From each of `values` to the nearest of `others`."""
    return np.abs(np.subtract.outer(values, others)).min(axis=1)


def thrust_history(solution, changes, revolutions):
    case = solution.case.set(changes)
    run = jaxwake.simulate(case, revolutions, start=solution, steps_per_revolution=72)
    return run.hubs[0].thrust / np.pi


def test_the_model_knows_its_operating_point(forward):
    solution = forward.solution
    assert forward.A.shape == (solution.states,) * 2 == (len(forward.state_names),) * 2
    outputs = dict(zip(forward.output_names, forward.y0, strict=True))
    for name in ("ct", "cq", *LOADS):
        assert outputs[name] == pytest.approx(float(solution.outputs[name]), rel=1e-9)
    assert list(forward.u0[:3]) == [14.5, 0, -5]
    flap = [forward.x0[forward.state_names.index(f"flap[{n}]")] for n in ("0", "1c", "1s")]
    np.testing.assert_allclose(np.degrees(flap), solution.flap_deg, atol=1e-9)
    assert forward.omega == pytest.approx(258 * np.pi / 30)


def test_the_mean_over_a_blade_passage_is_the_mean_over_a_revolution(forward):
    samples = [forward.at(azimuth) for azimuth in np.asarray(forward.solution.frame_times)]
    for name in "ABCD":
        mean = np.mean([getattr(sample, name) for sample in samples], axis=0)
        np.testing.assert_allclose(getattr(forward, name), mean, atol=1e-9 * np.abs(mean).max())


def test_the_operator_equals_the_matrix(forward):
    vector = np.random.default_rng(0).standard_normal((forward.states, 2)) @ [1, 1j]
    matrix, operator = forward.at(0.4).A, forward.operator(0.4)
    np.testing.assert_allclose(operator @ vector, matrix @ vector, atol=1e-10)
    np.testing.assert_allclose(operator.T @ vector, matrix.T @ vector, atol=1e-10)


def test_f_is_the_change_with_azimuth(forward):
    solution = forward.solution
    model = jaxwake.linearize(solution, frame="hub").at(0.4)
    rate = jax.jit(lambda t: solution.system(t, solution.state_at(0.4)))
    up, down = (np.concatenate(jax.tree.leaves(rate(0.4 + h)), None) for h in (1e-6, -1e-6))
    np.testing.assert_allclose(model.F, (up - down) / 2e-6, atol=1e-7)


def test_a_collective_step_matches_the_nonlinear_response(forward):
    before, after = (
        thrust_history(forward.solution, {"controls.collective_deg": value}, 3)
        for value in (14.5, 14.6)
    )
    linear = forward.simulate({"collective_deg": 0.1}, 3).ct.values
    assert np.abs(linear - (after - before)).max() < 0.02 * np.abs(after - before).max()


def test_an_exported_model_alone_gives_the_steady_response(forward, tmp_path):
    forward.save(tmp_path / "model.npz")
    file = np.load(tmp_path / "model.npz")
    gains = file["D"] - file["C"] @ np.linalg.solve(file["A"], file["B"])
    row, column = list(file["output_names"]).index("ct"), list(file["input_names"]).index(PITCH[0])
    stepped = jaxwake.solve(forward.solution.case.set({"controls.collective_deg": 14.6}))
    change = float(stepped.ct) - file["y0"][row]
    assert 0.1 * gains[row, column] == pytest.approx(change, rel=0.02)


def test_harmonics_converge_to_the_periodic_model(forward):
    """The steady response tends to that of `solve`, if the azimuths resolve the jumps of A."""
    case = forward.solution.case
    up, middle, down = (
        jaxwake.solve(case.set({"controls.cyclic_sin_deg": value}), azimuths=72)
        for value in (-4.999, -5, -5.001)
    )
    up, down, forward = up.pitch_moment, down.pitch_moment, jaxwake.linearize(middle)
    gains = [
        forward.harmonic(count).frequency_response(0, "cyclic_sin_deg", "pitch_moment").item()
        for count in (1, 4, 8)
    ]
    errors = np.abs(np.array(gains) / ((up - down) / 0.002) - 1)
    assert errors[2] < min(errors[0], 2e-3)
    mean = forward.frequency_response(0, "cyclic_sin_deg", "pitch_moment").item()
    assert gains[0] == pytest.approx(mean)  # three blades have just these three coordinates


def test_twenty_states_hold_the_responses(forward):
    frequencies = np.linspace(0, 1, 11)
    exact = forward.frequency_response(frequencies, PITCH, LOADS)
    small = forward.reduce(20, PITCH, LOADS)
    found = small.frequency_response(frequencies)
    assert np.all(np.abs(found - exact) <= small.error_bound)
    ratio = (found / exact)[:, [0, 1, 2], [0, 1, 2]]
    assert np.abs(20 * np.log10(np.abs(ratio))).max() < 1
    assert np.abs(np.angle(ratio, deg=True)).max() < 5


def test_floquet_by_arnoldi_equals_dense(forward):
    dense, arnoldi = (
        forward.floquet_modes(3, method=way, steps_per_revolution=24)
        for way in ("dense", "arnoldi")
    )
    np.testing.assert_allclose(arnoldi.values, dense.values, atol=1e-6)
    np.testing.assert_allclose(
        arnoldi.participation["flap"], dense.participation["flap"], atol=1e-4
    )


def test_modes_are_labelled_and_drawn(forward):
    modes = forward.modes()
    np.testing.assert_allclose(forward.A @ modes.shapes, modes.shapes * modes.values, atol=1e-9)
    assert set(modes.labels) == {"flap", "inflow", "wake", "section lag"}
    # Each blade flaps near 1/rev, and the cyclic modes lie 1/rev to either side.
    frequencies = np.sort(modes.values[modes.labels == "flap"].imag)
    np.testing.assert_allclose(frequencies, [-2, -1, 0, 0, 1, 2], atol=0.25)
    assert len(modes.plot().axes) == len(modes.plot(0).axes) == 2


def test_linearising_off_the_orbit_warns_with_the_residual(forward):
    with pytest.warns(JaxwakeWarning, match="no solution"):
        early = jaxwake.solve(forward.solution.case, max_steps=1)
    with pytest.warns(JaxwakeWarning, match=f"off the orbit.*{float(early.residual):.2g}"):
        jaxwake.linearize(early)


def test_linearising_a_transient_warns_with_the_residual(forward):
    transient = jaxwake.simulate(forward.solution.case, 1, steps_per_revolution=72)
    with pytest.warns(JaxwakeWarning, match="off the orbit.*last revolution"):
        assert jaxwake.linearize(transient).residual == float(transient.rms_change)


def test_bad_arguments_are_refused(forward):
    solution = forward.solution
    for arguments, cause in (
        ({"frame": "rotatin"}, "did you mean rotating"),
        ({"inputs": ["collective"]}, "did you mean collective_deg"),
        ({"inputs": ["rotor.rpm"]}, "cannot be an input"),
        ({"inputs": []}, "at least one"),
        ({"points": [1, 2]}, "points has shape"),
    ):
        with pytest.raises(InputError, match=cause):
            jaxwake.linearize(solution, **arguments)
    with pytest.raises(InputError, match=r"linearize\(solve"):
        jaxwake.linearize(solution.case)
    with pytest.raises(InputError, match="297 states takes .* GB"):
        jaxwake.linearize(solution, memory_gb=1e-3).poles()
    with pytest.warns(JaxwakeWarning, match="no cyclic response"):
        jaxwake.linearize(solution, frame="rotating").frequency_response(0)


def test_the_command(cli, case_file, forward, tmp_path):
    out, plot = tmp_path / "model.mat", tmp_path / "poles.png"
    done = cli("linearize", case_file, "--json", "--out", out, "--order", 12, "--plot", plot)
    printed = json.loads(done.out)
    assert done.status == 0 and printed["states"] == len(printed["poles"]) == 297
    for key, values in (("poles", forward.poles()), ("floquet_exponents", forward.floquet())):
        np.testing.assert_allclose((np.array(printed[key]) @ [1, 1j])[:20], values[:20], atol=1e-7)
    assert jaxwake.load_linear(out).states == 12 and plot.exists()
    assert "section lag" in cli("linearize", case_file).out


def test_the_command_refuses_a_huge_matrix_before_solving(cli, case_file):
    done = cli("linearize", case_file, "--set", "wake.step_deg=2", "--set", "wake.turns=40")
    assert done.status == 2 and "64,854 states takes 33.6 GB" in done.err
    assert "Newton" not in done.err


def test_hover_is_time_invariant_in_multiblade_coordinates(hover):
    frozen = hover.at(0.9)
    assert hover.steady
    for name in "ABCD":
        mean = getattr(hover, name)
        np.testing.assert_allclose(getattr(frozen, name), mean, atol=1e-9 * np.abs(mean).max())


@pytest.mark.slow
def test_hover_floquet_exponents_are_the_poles(hover):
    marched = hover.floquet(4, method="arnoldi")
    assert distance(marched, hover.floquet(8)).max() < 2e-3  # the error of 5° time steps


def test_hover_step_response_matches_the_nonlinear_one(hover):
    before, after = (
        thrust_history(hover.solution, {"controls.collective_deg": value}, 2)
        for value in (10, 10.1)
    )
    step = scipy.linalg.expm(
        np.pi / 36 * np.block([[hover.A, hover.B[:, :1]], [0 * hover.C[:1], 0]])
    )
    state, linear = np.append(0 * hover.x0, 0.1), []
    for _ in before:
        linear.append(np.append(hover.C[0], hover.D[0, 0]) @ state)
        state = step @ state
    assert np.abs(linear - (after - before)).max() < 0.02 * np.abs(after - before).max()


def test_an_unstable_hover_mode_grows_at_its_rate(forward):
    """Thin tip vortices pair up; the short full wake of the other tests is stable."""
    still = ("flight.advance_ratio", "flight.shaft_tilt_deg", "controls.cyclic_sin_deg")
    thin = {"wake.turns": 2, "wake.core_radius": 0.05}
    hover = jaxwake.linearize(
        jaxwake.solve(forward.solution.case.set(dict.fromkeys(still, 0) | thin))
    )
    solution, modes = hover.solution, hover.modes("rotating")
    pole, orbit = modes.values[0], hover._orbit
    shape = 1e-6 * orbit.coordinates.basis("rotating", 0.0)[0] @ modes.shapes[:, 0]

    def after_two_revolutions(change):
        frames = jax.tree.map(np.add, solution.frames, orbit.unflatten(change))
        start = eqx.tree_at(lambda s: s.frames, solution, frames)
        # The stepper's own error grows at that rate too, so it must be tiny.
        run = jaxwake.simulate(solution.case, 2, start=start, steps_per_revolution=360)
        return np.concatenate([leaf[-1] for leaf in jax.tree.leaves(run.frames)], None)

    change = after_two_revolutions(shape.real) - after_two_revolutions(0 * shape.real)
    predicted = (shape * np.exp(4 * np.pi * pole)).real
    assert pole.real > 0
    assert np.linalg.norm(change - predicted) < 0.02 * np.linalg.norm(predicted)


@pytest.mark.slow
def test_gradients_of_a_pole_and_an_exponent_equal_differences(forward):
    case, exponents = forward.solution.case, forward.floquet_modes()
    near = exponents.values[list(exponents.labels).index("flap")]

    def both(lock_number):
        model = jaxwake.linearize(jaxwake.solve(case.set({"rotor.lock_number": lock_number})))
        return model.pole(near), model.floquet_exponent(near)

    slopes = np.array(jax.jvp(both, (8.0,), (1.0,))[1])
    differences = (np.array(both(8.001)) - np.array(both(7.999))) / 0.002
    assert slopes[0] == pytest.approx(differences[0], rel=1e-5)
    assert slopes[1] == pytest.approx(differences[1], rel=1e-4)
    with pytest.raises(InputError, match="no derivatives"):
        jax.jvp(
            lambda x: jaxwake.linearize(jaxwake.solve(case.set({"rotor.lock_number": x}))).poles(),
            (8.0,),
            (1.0,),
        )


def test_points_keys_and_rates_as_inputs_and_outputs(forward):
    solution, points = forward.solution, np.array([[-4.0, 2, 1]])
    inputs = ["flight.advance_ratio", "gust_z", "rate_y_deg", "rate_y_deg_dot"]
    model = jaxwake.linearize(solution, inputs=inputs, points=points, frame="hub")
    tip_speed = 8.18 * model.omega
    assert model.y0[-1] == pytest.approx(-solution.mean_velocity(points)[0, 2] / tip_speed)

    @eqx.filter_jit
    def rate(blueprint):
        return blueprint.system()(np.zeros(()), solution.state_at(0.0))

    def difference(changes):
        cases = (solution.case.set(changes(h)).blueprint for h in (1e-4, -1e-4))
        up, down = (np.concatenate(jax.tree.leaves(rate(case)), None) for case in cases)
        return (up - down) / 2e-4

    def changes(mu=0.0, gust=0.0, pitch=0.0, ramp=0.0):
        return {
            "flight.advance_ratio": 0.3 + mu,
            "wind.velocity": [0, 0, gust],
            "motion.rates_deg": [[-1, 0, pitch - ramp, 0], [1, 0, pitch + ramp, 0]],
        }

    for column, name in zip(model.at(0.0).B.T, ("mu", "gust", "pitch", "ramp"), strict=True):
        exact = difference(lambda h, name=name: changes(**{name: h}))
        np.testing.assert_allclose(column, exact, atol=1e-5 * np.abs(exact).max())
