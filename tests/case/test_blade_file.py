import numpy as np
import pytest

import jaxwake
from jaxwake import InputError

AERODYN = """------- AERODYN v15.00.* BLADE DEFINITION INPUT FILE -------
A made-up blade
====== Blade Properties ======
3   NumBlNds    - Number of blade nodes used in the analysis (-)
BlSpn BlCrvAC BlSwpAC BlCrvAng BlTwist BlChord BlAFID
(m)   (m)     (m)     (deg)    (deg)   (m)     (-)
0     0       0       0        12      0.9     1
4     0       0       0        4       0.7     2
9     0       0       0        0       0.4     2
"""
TURBINE = "[flight]\nspeed = 8\n[rotor]\nkind = 'turbine'\nblades = 3\nradius = 10\nrpm = 50\n"


@pytest.fixture
def load(tmp_path):
    (tmp_path / "blade.dat").write_text(AERODYN)
    (tmp_path / "blade.csv").write_text(
        "r_m,chord_m,twist_deg,airfoil\n1,0.9,12,a\n5,0.7,4,b\n10,0.4,0,b\n"
    )
    rows = {
        name: [f"{a},{slope * a},0.01\n" for a in range(-8, 9)]
        for name, slope in (("a", 0.05), ("b", 0.1))
    }
    for name, lines in rows.items():
        (tmp_path / f"{name}.csv").write_text("alpha,cl,cd\n" + "".join(lines))
    both = "".join(f"{name},{line}" for name, lines in rows.items() for line in lines)
    (tmp_path / "polars.csv").write_text("airfoil,alpha,cl,cd\n" + both)

    def load(text):
        (tmp_path / "case.toml").write_text(TURBINE + text)
        return jaxwake.load_case(tmp_path / "case.toml")

    return load


@pytest.mark.parametrize(
    "keys",
    [
        "blade_file = 'blade.dat'\nairfoil_files = ['a.csv', 'b.csv']",
        "blade_file = 'blade.csv'\nairfoil_files = 'polars.csv'",
    ],
)
def test_a_blade_file_sets_chord_twist_and_airfoils(load, keys):
    blade = load(keys).blueprint.system().rotors[0].blade
    span = [0.1, 0.5, 1]
    assert blade.edges[0] == pytest.approx(0.1)
    np.testing.assert_allclose(10 * blade.chord, np.interp(blade.radii, span, [0.9, 0.7, 0.4]))
    np.testing.assert_allclose(-np.degrees(blade.twist), np.interp(blade.radii, span, [12, 4, 0]))
    cl, _, _ = blade.polar.coefficients(np.full(16, np.radians(4)))
    np.testing.assert_allclose(cl, np.interp(blade.radii, span, [0.2, 0.4, 0.4]))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("blade_file = 'blade.dat'", "a list of 2 files"),
        ("blade_file = 'blade.dat'\nairfoil_files = ['a.csv']", "a list of 2 files"),
        ("blade_file = 'blade.csv'\nairfoil_files = ['a.csv']", "one table of polars"),
        ("blade_file = 'blade.dat'\nchord = 1", "rotor.chord: give either"),
        ("blade_file = 'none.dat'", "rotor.blade_file: "),
        ("chord = 1\nairfoil_files = ['a.csv']", "rotor.blade_file: expected"),
    ],
)
def test_faults_name_their_key(load, keys, words):
    with pytest.raises(InputError, match=words):
        load(keys)
