import numpy as np
import pytest

from jaxwake import InputError, JaxwakeWarning
from jaxwake.io.coordinates import is_coordinate_text, parse_coordinates

pytestmark = pytest.mark.filterwarnings("error::jaxwake.JaxwakeWarning")

X = (0.5 - 0.5 * np.cos(np.linspace(0, np.pi, 12))).round(5)


def surfaces(gap):
    camber, half = 0.2 * X * (1 - X), 0.15 * np.sqrt(X) * (1 - X) + gap * X
    return np.c_[X, camber + half].round(5), np.c_[X, camber - half].round(5)


def rows(*parts, separator=" "):
    return "\n".join(separator.join(f"{v:.7g}" for v in row) for row in np.concatenate(parts))


def selig(upper, lower):
    return np.r_[upper[::-1], lower[1:]]


FORMS = {
    "selig": lambda u, w: "NACA 2412\n" + rows(selig(u, w)),
    "numbers in the title": lambda u, w: "63 215 modified\n0012\n" + rows(selig(u, w)),
    "domain line": lambda u, w: "MSES\n-2.0 3.0 -2.5 3.0\n" + rows(selig(u, w)),
    "reversed": lambda u, w: rows(selig(u, w)[::-1]),
    "repeated points": lambda u, w: rows(np.repeat(selig(u, w), 2, axis=0)),
    "per cent": lambda u, w: rows(100 * selig(u, w)),
    "lednicer": lambda u, w: f"title\n12. 12.\n\n{rows(u)}\n\n{rows(w)}",
    "lednicer in per cent": lambda u, w: f"title\n12 12\n{rows(100 * u, 100 * w)}",
    "lower surface first": lambda u, w: f"Lower\n{rows(w)}\n# Upper\n{rows(u)}",
    "both from the tail": lambda u, w: rows(u[::-1], w[::-1]),
    "loop from the nose": lambda u, w: rows(u, w[::-1]),
    "shuffled": lambda u, w: rows(np.random.default_rng(0).permutation(selig(u, w))),
    "y first": lambda u, w: "Y,X\n" + rows(selig(u, w)[:, ::-1], separator=","),
    "flat z": lambda u, w: "x y z\n" + rows(np.c_[selig(u, w), np.zeros(23)]),
    "decimal commas": lambda u, w: rows(selig(u, w), separator=";").replace(".", ","),
    "side by side": lambda u, w: "x y_upper y_lower\n" + rows(np.c_[u, w[:, 1]]),
    "aerodyn": lambda u, w: (
        "24 NumCoords ! with the reference\n0.25 0\n! x/c y/c\n" + rows(selig(u, w))
    ),
}


@pytest.mark.parametrize("gap", [0.0, 0.002])
@pytest.mark.parametrize("form", FORMS)
def test_one_shape_in_many_forms(form, gap):
    text = FORMS[form](*surfaces(gap))
    np.testing.assert_allclose(parse_coordinates(text, "foil"), selig(*surfaces(gap)), atol=1e-15)
    assert is_coordinate_text(text)


SHAPE = selig(*surfaces(0.0))


def test_other_chords_are_scaled_with_a_warning():
    with pytest.warns(JaxwakeWarning, match="x runs from -50 to 150"):
        points = parse_coordinates(rows(200 * SHAPE - [50, 0]), "foil")
    np.testing.assert_allclose(points, SHAPE, atol=1e-15)


def test_closing_remarks_are_not_points():
    with pytest.warns(JaxwakeWarning, match=r"lines 24, 25"):
        points = parse_coordinates(rows(SHAPE) + "\nFor Re up to\n400,000 and more.", "foil")
    np.testing.assert_array_equal(points, SHAPE)


def test_a_crossing_within_rounding_is_undone():
    with pytest.warns(JaxwakeWarning, match="cross by"):
        points = parse_coordinates(rows(selig(*surfaces(-1e-4))), "foil")
    np.testing.assert_allclose(points[[0, -1], 1], [1e-4, -1e-4])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rows(selig(*surfaces(-0.01))), "the surfaces cross"),
        (rows(SHAPE[:18]), "one surface ends at x/c = 0.571"),
        (rows(SHAPE[:12]), "the outline is open"),
        (rows(SHAPE[[0, 5, 11, 17, 22]]), "5 distinct points"),
        (rows(SHAPE * [1, 0]), "surfaces coincide"),
        (rows(SHAPE[:, ::-1]), "chord along x"),
        (rows(SHAPE[:4], [[0.3, 0.1]], SHAPE[4:]), "line 6: x turns back"),
        (rows(SHAPE[:4]) + "\n0.6 o.1\n" + rows(SHAPE[4:]), "line 5: expected two numbers"),
        (rows(SHAPE[:4]) + "\no.6 0.1\n" + rows(SHAPE[4:]), "line 5: expected two numbers"),
        ("title\n12. 13.\n" + rows(*surfaces(0)), r"line 2: announces 12 \+ 13 points, but 24"),
        ("alpha cl cd\n0 0 0.01\n5 0.5 0.01\n9 0.9 0.02", "no airfoil coordinates"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=f"^foil.*{message}"):
        parse_coordinates(text, "foil")


@pytest.mark.parametrize(
    "text", ["", "words", "0 0 .01\n1 .1 .01\n2 .2 .01", "alpha,cl\n0,0\n1,.1\n2,.2"]
)
def test_other_texts_are_not_coordinates(text):
    assert not is_coordinate_text(text)
