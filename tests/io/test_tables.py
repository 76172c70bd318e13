import numpy as np
import pytest

from jaxwake import InputError, JaxwakeWarning
from jaxwake.io.columns import Column
from jaxwake.io.tables import parse_table, read_table

pytestmark = pytest.mark.filterwarnings("error::jaxwake.JaxwakeWarning")

POINTS = [[1.5, -2.0, 0.25], [1200.0, 0.0, -0.5]]


def points(text):
    table = parse_table(text, "points.csv", ["x", "y", "z"])
    return np.c_[table["x"], table["y"], table["z"]]


SPELLINGS = [
    "x,y,z\n1.5,-2,0.25\n1200,0,-.5",
    "1.5 -2 0.25\n1200 0 -.5",
    "My probe points\n1.5 -2 0.25\n1200 0 -.5",
    "Points x, y, z of run 7,,\n,,\n Z , X , Y ,\n\n0.25,1.5,-2,\n,,\n-.5,1200,0,",
    "sep=;\nx;y;z\n1,5;-2;0,25\n1.200,0;0;-0,5",
    "x y z\n1,5 -2 0,25\n1200 0 -0,5",
    '"x","y","z"\n"1,5","-2","0,25"\n"1200","0","-0,5"',
    'x,y,z\n1.5,-2,0.25\n"1,200.0",0,-.5',
    "x\t\ty\tz\n1.5\t\t-2\t\t0.25\n1200\t0\t-.5",
    "# x y z\n1.5,-2,0.25 ! first\n# 9,9,9\n1200,0,-.5 # second",
    "x [mm]  y (cm)  z_m\n1500 -200 0.25\n1.2D6 0 -5E-1",
    "x/mm,y in mm,z\n1500,-2000,0.25\n1200000,0,-.5",
    "x,y,z\nmm,(m),[cm]\n1500,-2,25\n1200000,0,-50",
    ",x,y,z,label\n0,1.5,\u22122,+0.25,tip\n1,1200,0,-.5,",
    "| x | y | z |\n|---|---|---|\n| 1.5 | -2 | 0.25 |\n| 1200 | 0 | -.5 |",
    "x y z\n1.5-2.0 0.25\nx y z\n1200. 0.-.5",
    'VARIABLES = "x", "y", "z"\n1.5 -2 0.25\n1200 0 -.5',
    "x_mm,x_m,y,z\n1500,1.5,-2,0.25\n1200000,1200,0,-.5",
]


@pytest.mark.parametrize("text", SPELLINGS)
def test_one_table_however_it_is_saved(text):
    np.testing.assert_allclose(points(text), POINTS, rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "is empty"),
        ("x,y,z\n", "no rows"),
        ("some words\nand more", "no table of numbers"),
        ("x,y\n1,2", "line 1: no column z"),
        ("a,b,c\n1,2,3", "line 1: no column x, y, z"),
        ("x/R,y/R,z/R\n1,2,3", "line 1: no column x, y, z"),
        ("1,2,3,4\n5,6,7,8", "line 1: a table of 4 columns begins without headings"),
        ("x,y,z,X\n1,2,3,4", "both 'x' and 'X'"),
        ("x (furlong),y,z\n1,2,3", "'furlong' .* not a known unit"),
        ("x (deg),y,z\n1,2,3", "'deg' .* not a known unit"),
        ("x,y,z\n1,2,3\n1,5,2,5,3,5", "line 3: has 6 values; expected 3.*semicolons"),
        ("x y z\n1 2 3\n4 5", "line 3: has 2 values"),
        ("x,y,z\n1,,3", "line 2: y is empty"),
        ("x,y,z\n1,2,3\n#DIV/0!,2,3", "line 3: x is '#DIV/0!'"),
        ("x,y,z\n1,2,3\n#N/A,2,3", "line 3: x is '#N/A'"),
        ("x,y,z\n1,2,3\nnan,nan,nan", "line 3: x is 'nan'"),
        ("x y z\n1 2 3\nnan nan nan", "line 3: x is 'nan'"),
        ("x,y,z\n1,2,1e999", "line 2: z is '1e999'"),
        ("x,y,z\n1,2,1_0", "line 2: z is '1_0'"),
        ("x;y;z\n1,5;2,5;3,5\n1.234;2,5;3,5", "line 3: x is '1.234'.*decimals with ','"),
        ("x,y,z\n1,2,3\ny,x,z\n1,2,3", "line 3: the columns change their order"),
        ("x,y,z\n" + "1," * 20_000, "line 2: is longer than the limit"),
        ("x,y,z" + "\n" * 1_000_001, "limit of 1,000,000 lines"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_line_and_the_cause(text, message):
    with pytest.raises(InputError, match=f"^points.csv.*{message}"):
        points(text)


@pytest.mark.parametrize("footer", ["Measured on Monday", "Total,1,2,3"])
def test_text_among_the_rows_is_named(footer):
    with pytest.warns(JaxwakeWarning, match=r"ignored \(line 3\)"):
        assert points(f"name,x,y,z\na,1,2,3\n{footer}").tolist() == [[1, 2, 3]]


def test_aliases_text_and_optional_columns(tmp_path):
    path = tmp_path / "run.txt"
    path.write_text('AoA (rad);Blade name;u [km/h]\n0,5;"=tip; outer";36\n1;007;\n', "utf-16")
    required = [Column("alpha_deg", ["aoa"]), Column("blade_name", text=True)]
    table = read_table(path, required, ["u", "v"])
    assert list(table) == ["alpha_deg", "blade_name", "u"]
    assert table["blade_name"].tolist() == ["=tip; outer", "007"]
    np.testing.assert_allclose(table["alpha_deg"], np.degrees([0.5, 1]))
    np.testing.assert_allclose(table["u"], [10, np.nan])
