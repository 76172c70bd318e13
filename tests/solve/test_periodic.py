import jax
import numpy as np
import pytest

import jaxwake
from jaxwake.analysis.audit import balances

FLIGHT = {"flight.advance_ratio": 0.3, "flight.shaft_tilt_deg": 8}
TRIM = {"trim.ct": 0.004, "trim.flap_cos_deg": 0.5, "trim.flap_sin_deg": -0.2}


@pytest.fixture(scope="module", params=["tip_vortex", pytest.param("full", marks=pytest.mark.slow)])
def trimmed(request, small_case):
    return jaxwake.solve(small_case(request.param).set(FLIGHT | TRIM))


def test_trim_holds_and_marching_settles_on_the_same_orbit(trimmed):
    assert trimmed.converged and trimmed.residual < 1e-9
    np.testing.assert_allclose([trimmed.ct, *trimmed.flap_deg[1:]], [0.004, 0.5, -0.2], atol=1e-7)
    untrimmed = trimmed.case.set(dict.fromkeys(TRIM))
    marched = jaxwake.simulate(untrimmed, 12)
    np.testing.assert_allclose([marched.ct, marched.cq], [trimmed.ct, trimmed.cq], rtol=1e-6)
    np.testing.assert_allclose(
        marched.frames.rotors[0].inflow.position[6],
        trimmed.frames.rotors[0].inflow.position[7],
        atol=1e-5,
    )


@pytest.mark.slow
@pytest.mark.parametrize("trimmed", ["full"], indirect=True)
def test_one_blade_passage_gives_the_audit_of_a_revolution(trimmed):
    scales = trimmed.system.scales
    work, thrust = balances(trimmed.system, *trimmed.last_revolution()) * scales.force
    whole = [*(work * scales.speed), *thrust]
    np.testing.assert_allclose(list(trimmed.audit().values()), whole, rtol=1e-9)


def test_a_warm_start_brings_its_controls(trimmed):
    again = jaxwake.solve(trimmed.case.set({"controls.collective_deg": 3}), start=trimmed)
    assert again.converged and again.iterations <= 2


@pytest.mark.parametrize("advance_ratio", [0.05, 0.1])
def test_slow_flight_converges_too(small_case, advance_ratio):
    solution = jaxwake.solve(
        small_case().set(FLIGHT | TRIM | {"flight.advance_ratio": advance_ratio})
    )
    assert solution.converged and solution.ct == pytest.approx(0.004, abs=1e-9)


@pytest.mark.slow
def test_gradients_of_a_trimmed_orbit_match_central_differences(small_case):
    case, keys = (
        small_case().set(FLIGHT | TRIM),
        ("flight.advance_ratio", "rotor.twist_deg", "trim.ct"),
    )

    def power(values):
        return jaxwake.solve(case.set(dict(zip(keys, values, strict=True))), tolerance=1e-11).power

    values = np.array([case[key] for key in keys])
    expected = [
        (power(values + s) - power(values - s)) / (2 * s.sum()) for s in np.diag(1e-5 * values)
    ]
    np.testing.assert_allclose(jax.grad(power)(values), expected, rtol=1e-5)


@pytest.mark.slow
def test_moments_and_propulsive_force_trim_a_rigid_rotor(small_case):
    targets = {"thrust": 15000, "roll_moment": 300, "pitch_moment": -200, "propulsive_force": 900}
    case = small_case(rotor__lock_number=None).set(
        FLIGHT | {f"trim.{k}": v for k, v in targets.items()}
    )
    solution = jaxwake.solve(case)
    assert {name: float(solution.outputs[name]) for name in targets} == pytest.approx(
        targets, abs=0.1
    )
    tilt, (aft, _, up) = np.radians(solution.controls["shaft_tilt_deg"]), solution.force
    assert up * np.sin(tilt) - aft * np.cos(tilt) == pytest.approx(900, abs=0.1)


@pytest.mark.slow
def test_a_blade_out_of_track_flies_higher(small_case):
    solution = jaxwake.solve(small_case(controls__collective_deg=[7.5, 7]).set(FLIGHT))
    first, second = np.degrees(solution.hubs[0].flap.mean(axis=0))
    # β0 = γ θ0 (1 + μ²) / 8 without the change in inflow, which lowers it.
    assert 0.7 < (first - second) / (6 * 0.5 * 1.09 * np.cos(np.radians(7)) / 8) < 1


@pytest.mark.slow
def test_coaxial_rotors_balance_their_torque(small_case):
    rotor = small_case()["rotor"]
    pair = [rotor, rotor | {"sense": "clockwise", "position": [0, 0, -1]}]
    case = small_case(flight__climb_ratio=0.04).set(
        {"rotors": pair, "trim.ct": 0.005, "trim.net_torque": 0}
    )
    solution = jaxwake.solve(case)
    assert solution.converged and solution.ct == pytest.approx(0.005, abs=1e-9)
    assert solution.rotor_torque[0] == pytest.approx(solution.rotor_torque[1], rel=1e-5)
    # In the upper rotor's downwash the lower lifts less for the same torque, from more pitch.
    assert solution.rotor_thrust[0] > solution.rotor_thrust[1]
    upper, lower = (solution.controls[f"rotors.{i}.collective_deg"] for i in (0, 1))
    assert lower > upper


@pytest.mark.slow
def test_distant_rotors_of_different_sizes_do_as_they_would_alone(small_case):
    alone = small_case().set(FLIGHT | {"flight.speed": 50, "flight.advance_ratio": None})
    other = {"blades": 3, "radius": 4, "rpm": 420, "sense": "clockwise", "tilt_deg": [3, 10]}
    pair = [alone["rotor"], alone["rotor"] | other | {"position": [0, 5000, 0]}]
    both = jaxwake.simulate(alone.set({"rotors": pair}), 8).to_dataset()
    single = jaxwake.simulate(alone.set({f"rotor.{k}": v for k, v in other.items()}), 8)
    period = both.sel(time=slice(float(both.time[-1]) - 2 * 60 / 420, None))
    assert period.thrust[1].mean() == pytest.approx(single.thrust, rel=0.01)
    assert period.power[1].mean() == pytest.approx(single.power, rel=0.02)
    assert period.hub_force[1, :, 1].mean() > 0.1 * single.thrust


@pytest.mark.slow
def test_the_retreating_blade_stalls_with_hysteresis(small_case):
    rotor = {"rotor.airfoil": "naca0012", "rotor.dynamic_stall": True, "wake.step_deg": 10}
    controls = {"controls.collective_deg": 14, "controls.cyclic_sin_deg": -10}
    solution = jaxwake.solve(
        small_case("full").set(FLIGHT | rotor | controls | {"flight.advance_ratio": 0.35})
    )
    (sections,), azimuth = solution.sections(), np.degrees(solution.frame_times)
    attached, alpha = solution.frames.get("lags")[:, 0, 2, 5], np.degrees(sections.alpha[:, 0, 2])
    assert solution.converged and attached[(azimuth > 45) & (azimuth < 135)].max() > 0.9
    assert attached.min() < 0.5 and 240 < azimuth[attached.argmin()] < 360
    # Separation lags: at equal angles more of the flow is attached on the way up.
    assert np.sum(attached * (np.roll(alpha, -1) - np.roll(alpha, 1))) / 2 > 0.5
