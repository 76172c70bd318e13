import json
from pathlib import Path

import diffrax
import jax
import numpy as np
import pytest

import jaxwake
from jaxwake import InputError

PAPER = Path(__file__).parents[2] / "examples" / "paper"


@pytest.fixture(scope="module")
def forward(small_case):
    return small_case(
        flight__advance_ratio=0.3, flight__shaft_tilt_deg=8, controls__cyclic_sin_deg=-3
    )


@pytest.fixture(scope="module")
def history(forward):
    return jaxwake.simulate(forward, 3)


def test_reference_case_meets_the_independent_values(cli):
    """The values are from a separate implementation without non-circulatory lift."""
    result = cli("run", PAPER / "forward_030.toml", "--revs", 8, "--json")
    summary = json.loads(result.out)
    assert (result.status, summary["states"]) == (0, 2760)
    assert summary["ct"] == pytest.approx(0.01286, rel=0.03)
    assert summary["flap_deg"] == pytest.approx([8.01, -4.96, -4.85], abs=0.4)
    assert summary["rms_change"] < 1e-4
    assert "revolution 8/8" in result.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "ct", "tolerance"),
    # The last two values are rough, and for small angles.
    [
        ("forward_015", 0.0110, 0.05),
        ("climb", 0.0081, 0.05),
        ("hover", 0.0073, 0.1),
        ("descent", 0.009, 0.1),
    ],
)
def test_the_papers_other_conditions(name, ct, tolerance):
    history = jaxwake.simulate(jaxwake.load_case(PAPER / f"{name}.toml"), 12)
    assert history.ct == pytest.approx(ct, rel=tolerance)


def test_a_run_goes_on_from_an_earlier_one(forward, history):
    continued = jaxwake.simulate(forward, 2, start=jaxwake.simulate(forward, 1))
    assert continued.ct == history.ct and continued.times[-1] == history.times[-1]


def test_turning_the_other_way_mirrors_the_wake_and_the_torque(forward, history):
    ours = history.to_dataset()
    mirrored = jaxwake.simulate(forward.set({"rotor.sense": "clockwise"}), 3).to_dataset()
    np.testing.assert_allclose(mirrored.thrust, ours.thrust, rtol=1e-9)
    np.testing.assert_allclose(mirrored.wake_position, ours.wake_position * [1, -1, 1], atol=1e-8)
    np.testing.assert_allclose(mirrored.hub_moment, ours.hub_moment * [-1, 1, -1], atol=1e-5)


def test_coefficients_do_not_depend_on_scale(forward, history):
    model = jaxwake.simulate(
        forward.set({"rotor.radius": 0.05, "rotor.chord": 0.004, "rotor.rpm": 9000}), 3
    )
    assert model.ct == pytest.approx(history.ct, rel=1e-10)
    area, tip_speed = np.pi * 0.05**2, 9000 * np.pi / 30 * 0.05
    assert model.thrust == pytest.approx(model.ct * 1.225 * area * tip_speed**2)
    assert model.power == pytest.approx(model.cq * 1.225 * area * tip_speed**3)


def test_negative_pitch_mirrors_the_thrust(forward, history):
    keys = (
        "rotor.twist_deg",
        "controls.collective_deg",
        "controls.cyclic_sin_deg",
        "flight.shaft_tilt_deg",
    )
    inverted = jaxwake.simulate(forward.set({key: -forward[key] for key in keys}), 3)
    np.testing.assert_allclose([-inverted.ct, inverted.cq], [history.ct, history.cq], rtol=1e-9)


def test_signs_of_the_cyclic_response(small_case):
    """In hover the disc follows the swashplate a quarter turn later: β1c = −θ1s and β1s = θ1c."""
    case = small_case(
        flight__climb_ratio=0.05, controls__cyclic_sin_deg=2, controls__cyclic_cos_deg=1
    )
    assert jaxwake.simulate(case, 5).flap_deg[1:] == pytest.approx([-2, 1], abs=0.2)


def test_markers_stay_still_in_earth_axes_while_the_hub_pitches(small_case):
    rate = 0.2
    case = small_case(rotor__airfoil={"lift_slope": 0}, rotor__lock_number=None)
    data = jaxwake.simulate(
        case.set({"motion.rates_deg": [0, np.degrees(rate), 0]}), 4
    ).to_dataset()
    last = data.isel(frame=-1, rotor=0, blade=0, filament=0)
    age = np.radians(last.age.data)
    turned = rate * age / (380 * np.pi / 30)  # by the hub, since each marker left the tip
    exact = 5 * np.stack(
        [np.cos(age) * np.cos(turned), -np.sin(age), np.cos(age) * np.sin(turned)], 1
    )
    assert np.abs(exact[:, 2]).max() > 0.3
    # Measured from the plane of rotation: within it the 15° grid's own error dominates.
    np.testing.assert_allclose(last.wake_position[:, 2], exact[:, 2], atol=2e-3)


def test_a_pitch_rate_lags_the_disc(small_case):
    """Without induced flow, β1c = 16 q / γ and β1s = q for a blade that spans the whole radius."""
    case = small_case(rotor__airfoil__cd0=0, rotor__chord=1e-4, rotor__root_cutout=0)
    still = {"controls.collective_deg": 0, "rotor.twist_deg": 0, "wake.stations": 30}
    flap = jaxwake.simulate(case.set(still | {"motion.rates_deg": [0, 10, 0]}), 5).flap_deg
    rate = 10 / (380 * np.pi / 30)
    assert flap[1:] == pytest.approx([16 / 6 * rate, rate], rel=0.01)


def test_time_tables_and_per_blade_pitch(small_case):
    ramps = [[[0, 0], [0.1, 8]], [[0, 2], [0.2, 4]]]
    data = jaxwake.simulate(small_case(controls__collective_deg=ramps), 2).to_dataset()
    for blade, ramp in enumerate(ramps):
        expected = np.interp(data.time, *np.transpose(ramp))
        np.testing.assert_allclose(data.pitch[0, :, blade], expected, atol=1e-12)


def test_a_gust_raises_the_thrust_while_it_passes(forward, history):
    gust = {"velocity": [0, 0, 5], "start": 0.2, "duration": 0.15}
    thrust = jaxwake.simulate(forward.set({"wind.gusts": [gust]}), 3).to_dataset().thrust[0]
    extra = thrust - history.to_dataset().thrust[0]
    # At 60 m/s the front reaches the disc's leading edge 0.083 s before the hub.
    assert np.abs(extra.sel(time=slice(0.11))).max() < 1e-6
    assert extra.sel(time=slice(0.2, 0.35)).mean() > 0.1 * thrust.mean()


def test_single_precision(forward, history):
    single = jaxwake.simulate(forward, 3, dtype="float32")
    assert single.ct.dtype == single.frames.rotors[0].inflow.position.dtype == np.float32
    assert single.ct == pytest.approx(history.ct, rel=1e-4)


@pytest.mark.parametrize(
    "solver",
    [
        diffrax.Tsit5(),
        pytest.param(diffrax.Euler(), marks=pytest.mark.slow),
        pytest.param(diffrax.KenCarp3(), marks=pytest.mark.slow),
    ],
    ids=lambda solver: type(solver).__name__,
)
def test_any_diffrax_solver(forward, solver):
    default = jaxwake.simulate(forward, 1)
    assert jaxwake.simulate(forward, 1, solver=solver).ct == pytest.approx(default.ct, rel=2e-3)


@pytest.mark.slow
def test_derivatives_in_both_modes_match_differences(forward):
    def ct(chord):
        return jaxwake.simulate(forward.set({"rotor.chord": chord}), 2).ct

    difference = (ct(0.4 + 1e-6) - ct(0.4 - 1e-6)) / 2e-6
    assert jax.jit(jax.grad(ct))(0.4) == pytest.approx(difference, rel=1e-6)
    assert jax.jacfwd(ct)(0.4) == pytest.approx(difference, rel=1e-6)


def test_a_run_of_5000_steps_reaches_its_end(forward):
    history = jaxwake.simulate(forward, 209)
    assert len(history.times) > 5000 and not history.diverged and history.rms_change < 1e-10


def test_a_diverging_run_stops_says_why_and_keeps_its_history(forward, cli, tmp_path):
    (tmp_path / "case.toml").write_text(forward.to_toml())
    wild = ("--set", "flight.advance_ratio=2.9", "--set", "rotor.lock_number=30")
    result = cli(
        "run", tmp_path / "case.toml", *wild, "--revs", 50, "--json", "--out", tmp_path / "r.nc"
    )
    summary = json.loads(result.out)
    assert result.status == 1 and summary["diverged"] and summary["ct"] is None
    assert "diverged after" in result.err and "lock_number" in result.err
    kept = jaxwake.load_result(tmp_path / "r.nc")
    assert 1 < kept.sizes["time"] < 50 * 24 and np.isfinite(kept.thrust).all()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"revolutions": 0}, "whole number"),
        ({"dtype": "int32"}, "float32"),
        ({"start": 3}, "a result"),
    ],
)
def test_bad_arguments(forward, arguments, words):
    with pytest.raises(InputError, match=words):
        jaxwake.simulate(forward, **arguments)


def test_a_start_on_another_grid_is_refused(forward, history):
    with pytest.raises(InputError, match="other states"):
        jaxwake.simulate(forward.set({"wake.turns": 3}), start=history)
