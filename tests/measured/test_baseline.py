"""The validation's own tools: its momentum theory, and its account of failed points."""

from dataclasses import replace

import cases
import numpy as np
import pytest
from bem import axial_loads, buhl_induction, in_wake_of, inflow, trim_axial
from comparison import Pair, Point, Study
from doubts import equivalent_speed
from elements import Strips
from loads import Loads, NotConverged, force_unit, tip_speed
from models import momentum
from report import Panels, mean_of_sets
from simple_inflow import glauert_loads, trim_glauert
from turbines import five_section_loads

from ..screws.free_wake import case_of, free_wake
from ..screws.helical_lattice import vortex_lattice
from ..screws.helical_line import Screw

ROOT, SOLIDITY, SLOPE = 0.3, 0.02, 2 * np.pi


def ideal_strips(tip_pitch, climb=0.0, drag=0.0):
    """Pitch ∝ 1/r, on so many blades that Prandtl's losses vanish."""
    edges, blades = np.linspace(ROOT, 1, 201), 10**6
    radii = (edges[1:] + edges[:-1]) / 2
    return Strips(
        blades=blades,
        root=ROOT,
        radii=radii,
        widths=np.diff(edges),
        chord=np.full(200, np.pi * SOLIDITY / blades),
        pitch=tip_pitch / radii,
        climb=np.full(200, climb),
        edgewise=0.0,
        tip_mach=0.0,
        size=1.0,
        speed=1.0,
        coefficients=lambda alpha, speed: (SLOPE * alpha, drag + 0 * alpha),
    )


@pytest.mark.parametrize("tip_pitch, climb", [(0.01, 0), (0.015, 0.005), (-0.008, -0.012)])
def test_ideal_twist_has_uniform_inflow_and_least_power(tip_pitch, climb):
    """σa (θ − λ) / 2 = 4 |λ| (λ − λc) at small angles, whose squares are below 2e-3 here."""
    side, quarter = np.sign(tip_pitch), SOLIDITY * SLOPE / 8
    roots = np.roots([side, quarter - side * climb, -quarter * tip_pitch])
    total = side * max(side * roots)
    ct = SOLIDITY * SLOPE / 4 * (tip_pitch - total) * (1 - ROOT**2)
    if climb < 0:
        assert 0.05 < 1 - total / climb < 0.4  # a turbine, short of Buhl's curve
    loads = axial_loads([ideal_strips(tip_pitch, climb, drag=1e-9)])
    assert (loads.ct[0], loads.cq[0]) == pytest.approx((ct, total * ct), rel=3e-3)


def test_swirl_costs_a_slow_turbine_what_glauerts_theory_says():
    """Without drag, a′ (1 + a′) x² = a (1 − a) on each annulus, at its own speed ratio x."""
    strips = ideal_strips(0, climb=-0.5, drag=1e-9)
    strips = replace(strips, chord=5 * strips.chord)
    span = axial_loads([strips]).span()
    axial = 1 - span.speed * np.sin(span.alpha) / 0.5
    swirl = span.speed * np.cos(span.alpha) / span.radii - 1
    assert swirl.max() > 0.1
    assert swirl * (1 + swirl) * (span.radii / 0.5) ** 2 == pytest.approx(axial * (1 - axial), 1e-6)


@pytest.mark.parametrize("loss", [0.2, 1])
def test_buhls_curve_joins_momentum_theory_and_ends_at_a_thrust_of_two(loss):
    assert buhl_induction(2 / 3, loss) == pytest.approx(0.4)
    assert buhl_induction(2 / 3 + 1e-6, loss) == pytest.approx(1 - 1 / (5 / 3 + 1e-6), abs=1e-10)
    assert 4 * loss * 1e10 * (1 - buhl_induction(1e10, loss)) ** 2 == pytest.approx(2, rel=1e-3)


def test_a_hovering_rotors_wake_is_twice_as_fast_on_half_the_area():
    upper = ideal_strips(0.01, drag=1e-9)
    lower = in_wake_of(upper, *inflow(upper), upper)
    at_disc = np.sqrt(axial_loads([upper]).ct[0] / (2 * (1 - ROOT**2)))
    assert lower.climb[lower.radii < 0.70] == pytest.approx(2 * at_disc, rel=3e-3)
    assert not lower.climb[lower.radii > 0.71].any()


def test_a_coaxial_pair_is_trimmed_to_equal_torques():
    pair, _ = trim_axial([ideal_strips(0.05, drag=1e-9)] * 2, 2e-3)
    assert (pair.ct.sum(), pair.cq[0]) == pytest.approx((2e-3, pair.cq[1]), rel=1e-3)
    assert pair.ct[0] > pair.ct[1]


def test_glauerts_annuli_are_bem_in_axial_flow():
    strips = replace(ideal_strips(0.25, climb=0.2, drag=0.01), blades=3, chord=np.full(200, 0.1))
    ours, axial = glauert_loads(strips), axial_loads([strips])
    assert np.r_[ours.ct, ours.cq] == pytest.approx(np.r_[axial.ct, axial.cq], rel=1e-5)


def test_uniform_inflow_gives_the_induced_power_of_a_wing():
    strips = replace(ideal_strips(0.02), edgewise=0.1)
    loads, _, _ = trim_glauert(strips, 1e-3, 1)
    # The blades' in-plane force, which the stream works against, is of higher order in μ.
    assert loads.cq[0] == pytest.approx(1e-3**2 / (2 * 0.1 * (1 - ROOT**2)), rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("folder", ["apc_10x7sf", "naca_5868_9"])
def test_bem_overloads_the_measured_propellers_and_the_free_wake_does_not(data, folder):
    """With thin sections, against the lattice. Where BEM is nearer to the data, errors cancel."""
    case = cases.from_folder(folder)
    chord, twist = (np.transpose(case[f"rotor.{key}"]) for key in ("chord", "twist_deg"))
    screw = Screw(
        blades=2,
        climb=case["flight.advance_ratio_j"] / np.pi,
        chord=lambda r: np.interp(r, *chord) / case["rotor.radius"],
        pitch=lambda r: np.radians(
            np.interp(r, *twist) + case["controls"].get("collective_deg", 0)
        ),
        camber=0.035,
    )
    thrusts = np.array([momentum(case_of(screw)).ct[0], free_wake(screw)[0]])
    errors = thrusts / vortex_lattice(screw)[0] - 1
    print(f"\nthrust over the lattice's: BEM {errors[0]:+.1%}, free wake {errors[1]:+.1%}")
    assert errors[0] > 0.05 and abs(errors[1]) < 0.02


def test_slight_blockage_is_glauerts():
    gain = equivalent_speed(0.5, 1e-3) - 1
    assert gain == pytest.approx(1e-3 * 0.5 / (4 * np.sqrt(1 - 0.5)), rel=0.01)


def test_a_point_that_fails_is_stated_and_not_dropped(capsys):
    def model(case, start):
        if case == 2:
            raise NotConverged("no root")
        return Loads(np.array([1.1]), np.array([1.0]))

    def compare(loads):
        return {"thrust": Pair(loads.ct[0], 1.0)}

    def four():
        return [Point("sweep", str(i), i, compare) for i in range(4)]

    (row,) = Study(four)(Panels(), model, baseline=None)
    assert row.cells()[2:] == ("10.0% (mean +10.0%; 1 failed)", "", "4")
    assert "four, sweep, 2" in capsys.readouterr().err
    assert mean_of_sets("all", "mean", [row]).cells()[2] == "failed"


def figures(case):
    loads, turbine = momentum(case), case["rotor.kind"] == "turbine"
    ct, cq = loads.ct[0], loads.cq[0]
    ratio = tip_speed(case) / case["flight.speed"] if turbine else np.nan
    return {
        "merit": ct**1.5 / (np.sqrt(2) * cq),
        "efficiency": ct * case["flight"].get("climb_ratio", 0) / cq,
        "CT": 2 * ct * ratio**2 if turbine else ct * np.pi**3 / 4,
        "CP": -2 * cq * ratio**3 if turbine else cq * np.pi**4 / 4,
        "thrust": ct * force_unit(case),
        "torque": -cq * force_unit(case) * case["rotor.radius"],
    }


@pytest.mark.slow
@pytest.mark.parametrize(
    "folder, name, expected",
    [
        ("jvx", "case", {"merit": 0.779}),
        ("jvx", "case_airplane", {"efficiency": 0.914}),
        ("xv15", "case", {"merit": 0.793}),
        ("apc_10x7sf", "case", {"CT": 0.99 * 0.1037, "CP": 0.98 * 0.0672}),
        ("naca_5868_9", "case", {"CT": 0.90 * 0.0746, "CP": 0.86 * 0.0730}),
        ("dji_9443", "case", {"CT": 0.0755}),
        ("new_mexico", "case", {"thrust": 1741, "torque": 316}),
        ("bahaj_tidal", "case", {"CP": 0.465, "CT": 0.811}),
    ],
)
def test_bem_agrees_with_the_one_that_checked_the_data(data, folder, name, expected):
    """The figures of each SOURCE.md, from a code whose details are not given.

    NTNU's are not met, for a reason that is not known: ours are 6% higher in C_P and 4% in C_T.
    """
    ours = figures(cases.from_folder(folder, name))
    assert {key: ours[key] for key in expected} == pytest.approx(expected, rel=0.04)


def test_five_sections_give_new_mexicos_published_totals(data):
    sections = cases.table("new_mexico/sectional_loads.csv")
    for row in cases.table("new_mexico/rotor_loads.csv"):
        rows = sections[sections["wind_speed_m_s"] == row["wind_speed_m_s"]]
        forces = rows["axial_force_N_per_m"], rows["driving_force_N_per_m"]
        totals = five_section_loads(rows["r_over_R"], *forces)
        # The report's rule for the torque is not quite this one, so the study applies ours to both.
        assert totals[0] == pytest.approx(row["thrust_N"], rel=1e-3)
        assert totals[1] == pytest.approx(row["torque_N_m"], rel=5e-3)
