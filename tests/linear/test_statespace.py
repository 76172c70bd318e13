"""Time-invariant models on their own: responses, reduction and files."""

import numpy as np
import pytest
import scipy.io
import scipy.linalg

from jaxwake import InputError, StateSpace, load_linear

FREQUENCIES = np.concatenate([[0], np.geomspace(0.01, 100, 60)])


def random_model(poles, inputs=2, outputs=3, seed=0):
    """Each complex pole brings its conjugate; the coordinates hide them all."""
    rng = np.random.default_rng(seed)
    a = scipy.linalg.block_diag(
        *([[p.real, p.imag], [-p.imag, p.real]] if p.imag else p.real for p in np.array(poles) + 0j)
    )
    mix = np.eye(len(a)) + 0.5 * rng.standard_normal(a.shape) / np.sqrt(len(a))
    b, c = rng.standard_normal((len(a), inputs)), rng.standard_normal((outputs, len(a)))
    return StateSpace(mix @ a @ np.linalg.inv(mix), b, c, rng.standard_normal((outputs, inputs)))


def test_frequency_response_equals_the_direct_solve():
    model = random_model([-0.1 + 2j, -1, -3 + 0.5j, 0.2])
    direct = [
        model.C @ np.linalg.solve(1j * w * np.eye(6) - model.A, model.B) + model.D
        for w in FREQUENCIES
    ]
    np.testing.assert_allclose(model.frequency_response(FREQUENCIES), direct, atol=1e-11)


def test_reduction_keeps_neutral_and_unstable_poles():
    model = random_model([0, 0.1, -1, -100])
    small = model.reduce(3)
    np.testing.assert_allclose(small.poles()[:2], [0.1, 0], atol=1e-12)
    assert small.poles()[2] == pytest.approx(-1, rel=0.05)
    np.testing.assert_allclose(model.reduce(2).poles(), [0.1, 0], atol=1e-12)
    with pytest.raises(InputError, match="2 unstable or neutral"):
        model.reduce(1)


@pytest.mark.parametrize("unstable", [[], [0.3 + 1j, 0.05]])
def test_reduction_error_is_within_its_bound_and_nil_at_rest(unstable):
    rng = np.random.default_rng(1)
    model = random_model([*unstable, *(-rng.uniform(0.5, 5, 70) + 1j * rng.uniform(0, 4, 70))])
    exact, errors = model.frequency_response(FREQUENCIES), []
    for order in (8, 16, 30):
        small = model.reduce(order)
        error = np.abs(small.frequency_response(FREQUENCIES) - exact)
        assert small.states == order
        assert np.all(error <= small.error_bound)
        assert error.max() > 0.02 * small.error_bound.max()  # the bound says something
        assert error[0].max() < 1e-6
        errors.append(error.max())
    assert errors[2] < 0.01 * errors[0]


def test_hankel_value_of_one_lag():
    """For 1/(s + a) it is 1/(2a), over the output's own size 1/√(2a)."""
    small = StateSpace([[-8.0]], [[1.0]], [[1.0]], [[0.0]]).reduce(1)
    np.testing.assert_allclose(small.hankel_values, [0.25])


def test_reduction_does_not_depend_on_the_outputs_units():
    model = random_model([-0.5 + 1j, -1 + 3j, -2, -4 + 1j, -9])
    units = np.array([[1e6], [1], [1e-4]])
    scaled = StateSpace(model.A, model.B, units * model.C, units * model.D)
    np.testing.assert_allclose(scaled.reduce(4).poles(), model.reduce(4).poles(), rtol=1e-8)


def test_states_that_no_input_reaches_are_dropped():
    model = StateSpace(np.diag([-1.0, -2, -3]), [[1], [0], [0]], [[1, 1, 1]], [[0]])
    np.testing.assert_allclose(model.reduce(2).poles(), [-1])


@pytest.mark.parametrize("name", ["model.npz", "model.mat", "MODEL.NPZ"])
@pytest.mark.parametrize("inputs", [1, 2])
def test_files_keep_every_field(tmp_path, name, inputs):
    bare = random_model([-1, -2 + 1j], inputs=inputs)
    names = ("θ_deg", "rotors.0.x")[:inputs]
    model = StateSpace(
        bare.A, bare.B, bare.C, bare.D, input_names=names, omega=27.0, case="a = 1\nb = 2\n"
    ).reduce(2)
    model.save(tmp_path / name)
    loaded = load_linear(tmp_path / name)
    for field, value in vars(model).items():
        np.testing.assert_equal(getattr(loaded, field), value, err_msg=field)
        assert np.shape(getattr(loaded, field)) == np.shape(value)


def test_bad_files_are_named(tmp_path):
    random_model([-1]).save(tmp_path / "whole.npz")
    whole = dict(np.load(tmp_path / "whole.npz"))
    (tmp_path / "cut.npz").write_bytes((tmp_path / "whole.npz").read_bytes()[:300])
    (tmp_path / "empty.mat").touch()
    scipy.io.savemat(tmp_path / "other.mat", {"A": np.eye(2)})
    np.savez(tmp_path / "newer.npz", **whole | {"format_version": 99})
    np.savez(tmp_path / "shapes.npz", **whole | {"A": np.eye(5)})
    for name, cause in {
        "cut.npz": "cannot be read",
        "empty.mat": "cannot be read",
        "other.mat": "not a jaxwake linear model",
        "newer.npz": "upgrade",
        "shapes.npz": "have shapes",
        "absent.npz": "no such file",
        "model.csv": ".npz or .mat",
    }.items():
        with pytest.raises(InputError, match=f"{name}.*{cause}"):
            load_linear(tmp_path / name)


def test_python_control_gets_names_and_time_base():
    pytest.importorskip("control")
    model = StateSpace([[-2.0]], [[1]], [[3]], [[0]], input_names=("flight.speed",), omega=10.0)
    assert model.to_control().poles() == [-2]
    in_seconds = model.to_control(seconds=True)
    assert in_seconds.poles() == [-20]
    assert in_seconds.dcgain() == pytest.approx(1.5)
    assert in_seconds.input_labels == ["flight_speed"]


def test_bad_arguments_are_refused():
    model = random_model([-1, -2])
    with pytest.raises(InputError, match="did you mean u0"):
        model.select("u00")
    with pytest.raises(InputError, match="from 1 to 2"):
        model.reduce(3)
    with pytest.raises(InputError, match="real numbers"):
        model.frequency_response([1j])
    with pytest.raises(InputError, match="not a finite number"):
        StateSpace([[np.nan]], [[1]], [[1]], [[0]])
