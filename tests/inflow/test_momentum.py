"""The default wake in axial flow, against momentum theory. Its sections have no drag."""

import json

import numpy as np
import pytest

import jaxwake

pytestmark = pytest.mark.slow

RADII = np.linspace(0.2, 1, 17)
WIND = 1 / 7
IDEAL = 1 / np.sqrt(1 - 0.2**2)


def rotor(blades, chord, pitch, climb=0.0):
    """Of unit radius and tip speed; `chord` and `pitch`, in radians, are values at `RADII`."""
    given = {"blades": blades, "radius": 1, "rpm": 30 / np.pi, "root_cutout": 0.2}
    given["airfoil"] = {"lift_slope": 2 * np.pi, "cd0": 0}
    given["chord"] = np.column_stack([RADII, chord + 0 * RADII])
    given["twist_deg"] = np.column_stack([RADII, np.degrees(pitch) + 0 * RADII])
    return jaxwake.load_case({"rotor": given, "flight": {"climb_ratio": climb, "density": 1}})


def kappa(solution):
    return float(solution.cq * np.sqrt(2) / solution.ct**1.5)


def assert_balanced(audit, within):
    assert audit["wake_energy_rate"] == pytest.approx(audit["induced_power"], rel=within)
    assert audit["wake_impulse_rate"] == pytest.approx(audit["lift_thrust"], rel=within)


@pytest.mark.parametrize(
    "blades, chord, pitch",
    [
        (3, 0.015, 0.06 / RADII),
        (3, 0.02, 0.12 / RADII),
        (3, 0.06, 0.14),
        (3, 0.04 / RADII, 0.09 + 0.05 / RADII),
        (3, 0.1, 0.15 - 0.6 * (RADII - 0.75)),
        (2, 0.03, 0.08 / RADII),
        (8, 0.03, 0.1 / RADII),
    ],
    ids=["slender", "loaded", "untwisted", "tapered", "unloaded tip", "2 blades", "8 blades"],
)
def test_hover_needs_more_than_the_ideal_power(blades, chord, pitch):
    assert IDEAL < kappa(jaxwake.solve(rotor(blades, chord, pitch))) < 1.4


@pytest.mark.parametrize("chord, pitch", [(0.015, 0.06 / RADII), (0.06, 0.14)])
def test_no_smoothing_length_sets_the_power(chord, pitch):
    case = rotor(3, chord, pitch)
    first = jaxwake.solve(case)
    wake = first.system.rotors[0].inflow
    for name in "smoothing_radius", "smoothing_growth", "core_growth":
        for factor in 0.5, 2:
            other = case.set({f"wake.{name}": factor * float(getattr(wake, name))})
            assert kappa(jaxwake.solve(other, start=first)) == pytest.approx(kappa(first), 0.015)


def test_the_audit_balances_in_hover_and_is_in_si_units():
    solution = jaxwake.solve(rotor(3, 0.06, 0.14).set({"rotor.rpm": 900, "flight.density": 1.2}))
    audit = solution.audit()
    assert audit["induced_power"] == pytest.approx(solution.power, rel=1e-6)
    assert audit["lift_thrust"] == pytest.approx(solution.thrust, rel=1e-6)
    assert_balanced(audit, within=0.07)


def test_the_audit_shows_a_wake_that_breaks_the_balance():
    forced = jaxwake.solve(rotor(3, 0.06, 0.14).set({"wake.release_radius": 0.95})).audit()
    assert forced["wake_energy_rate"] > 1.1 * forced["induced_power"]


def test_check_reports_the_audit(small_case, cli, tmp_path):
    (tmp_path / "case.toml").write_text(small_case("full").to_toml())
    done = cli("solve", tmp_path / "case.toml", "--check", "--json")
    assert_balanced(json.loads(done.out)["audit"], within=0.07)
    assert "energy audit" in cli("solve", tmp_path / "case.toml", "--check").out
    with pytest.raises(jaxwake.InputError, match="full"):
        jaxwake.simulate(small_case(), 1).audit()


@pytest.mark.parametrize("first, last", [(-0.006, 0.03), (0.06, 0.15)], ids=["hover", "no thrust"])
def test_the_loads_have_no_step_as_the_climb_varies(first, last):
    """A step shows whole in a fourth difference, and a smooth curve hardly at all."""
    solution, loads = None, []
    for climb in np.linspace(first, last, 19):
        solution = jaxwake.solve(rotor(3, 0.04, 0.05 + 0.05 / RADII, climb), start=solution)
        loads.append([solution.ct, solution.cq])
    assert np.abs(np.diff(loads, 4, axis=0) / np.abs(loads).max(axis=0)).max() < 0.003


@pytest.fixture(scope="module")
def turbine():
    """Glauert's optimum blade for a tip-speed ratio of 7, as a rotor in descent."""
    inflow = 2 / 3 * np.arctan(WIND / RADII)
    chord = 8 * np.pi * RADII * (1 - np.cos(inflow)) / 3
    return jaxwake.solve(rotor(3, chord, 1 / (2 * np.pi) - inflow, -WIND))


def test_a_turbines_power_is_that_of_a_wake_four_times_as_long(turbine):
    longer = jaxwake.solve(turbine.case.set({"wake.turns": 12}))
    assert turbine.cq == pytest.approx(longer.cq, rel=0.007)
    assert 0.45 < -2 * turbine.cq / WIND**3 < 16 / 27


def test_a_turbines_audit_balances(turbine):
    assert_balanced(turbine.audit(), within=0.04)


def test_a_turbines_deficit_is_smooth_and_near_momentum_theorys_at_any_distance(turbine):
    diameters = np.r_[np.arange(3, 20.1, 0.25), 100, 1000]
    across = np.array([[r * np.cos(a), r * np.sin(a)] for r in (0.4, 0.7) for a in (0, 2, 4)])
    points = [[x, y, 2 * distance] for distance in diameters for x, y in across]
    velocity = turbine.mean_velocity(points)[:, 2].reshape(len(diameters), -1)
    deficit = -velocity.mean(axis=1) / WIND
    np.testing.assert_allclose(deficit, 1 - np.sqrt(1 - 2 * turbine.ct / WIND**2), 0.15)
    assert np.abs(np.diff(deficit)).max() < 0.005


def test_a_turbines_file_gives_the_same_far_wake(turbine, cli, tmp_path):
    turbine.save(tmp_path / "turbine.nc")
    (tmp_path / "points.csv").write_text("x,y,z\n0.5,0,-1\n0.3,0.4,2\n0,0.6,30\n2,0,30\n")
    done = cli("velocity", tmp_path / "turbine.nc", tmp_path / "points.csv", "--json")
    points = np.loadtxt(tmp_path / "points.csv", delimiter=",", skiprows=1)
    expected = turbine.mean_velocity(points)
    np.testing.assert_allclose(json.loads(done.out)["velocity"], expected, atol=1e-11)
