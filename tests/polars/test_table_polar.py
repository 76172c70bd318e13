import jax
import numpy as np
import pytest
from scipy.interpolate import PPoly

from jaxwake import InputError, JaxwakeWarning
from jaxwake.airfoil import LinearPolar, Sweep, TablePolar, blend_polars, naca0012, stack_polars

pytestmark = pytest.mark.filterwarnings("error::jaxwake.JaxwakeWarning")


@jax.jit
def coefficients(polar, alpha_deg, mach=0.0, reynolds=1e6):
    return jax.numpy.array(polar.coefficients(jax.numpy.radians(alpha_deg), mach, reynolds))


def curves(*rows):
    """The three curves of a single table against degrees, without compiling for its shape."""
    grid = TablePolar(Sweep(*rows)).grid
    spline = PPoly(
        np.asarray(grid.cubics)[0, 0, 0].transpose(1, 0, 2)[::-1], np.asarray(grid.alpha)
    )
    return lambda alpha_deg, order=0: spline(np.radians(alpha_deg), order).T


def stalling(alpha, camber=0.0, slope=0.1):
    lift = np.sign(alpha) * np.minimum(slope * np.abs(alpha), 2.4 - slope * np.abs(alpha))
    return alpha, lift + camber, 0.01 + 2e-4 * alpha**2, -0.25 * camber - 1e-3 * alpha


def test_exact_at_every_row_of_tables_with_their_own_angles():
    random = np.random.default_rng(1)
    conditions = [(0.0, 1e5), (0.4, 1e5), (0.2, 1e6), (0.7, 1e6), (0.7, 3e6)]
    sweeps = [
        Sweep(random.uniform(-20, 25, 12), *random.uniform(0.01, 1, (3, 12)), *condition)
        for condition in conditions
    ]
    polar = TablePolar(sweeps)
    for sweep in sweeps:
        found = coefficients(polar, sweep.alpha_deg, sweep.mach, sweep.reynolds)
        np.testing.assert_allclose(found, [sweep.cl, sweep.cd, sweep.cm], atol=1e-11)


def test_linear_in_mach_and_log_reynolds_with_the_ends_held():
    alpha = np.arange(-8.0, 9.0)

    def slope(mach, reynolds):
        return 0.1 * (1 + mach) * (1 + 0.05 * np.log10(reynolds / 1e5))

    grid = [(mach, reynolds) for mach in (0.2, 0.3, 0.6) for reynolds in (1e5, 1e7)]
    polar = TablePolar(
        [Sweep(alpha, slope(*at) * (alpha + 2), 0 * alpha, None, *at) for at in grid]
    )
    mach, reynolds = np.array([0.25, 0.5, 0.0, 2.0]), np.array([1e6, 3e5, 0.0, 1e9])
    expected = slope(mach.clip(0.2, 0.6), reynolds.clip(1e5, 1e7))
    np.testing.assert_allclose(coefficients(polar, 3.3, mach, reynolds)[0], 5.3 * expected)
    lift_slope, zero_lift = jax.jit(polar.attached)(mach, reynolds)
    np.testing.assert_allclose(lift_slope, np.degrees(expected))
    np.testing.assert_allclose(zero_lift, np.radians(-2.0))


def test_a_long_table_is_searched_as_a_short_one():
    alpha = np.linspace(-180, 180, 1441)
    polar = TablePolar(Sweep(alpha, np.sin(np.radians(2 * alpha)).round(14), 1 + 0 * alpha))
    between = np.array([-179.9, -20.1, 0.1, 100.6, 180.0])
    np.testing.assert_allclose(
        coefficients(polar, between)[0], np.sin(np.radians(2 * between)), atol=1e-6
    )


def test_no_overshoot_between_rows():
    alpha = np.array([-10, -4, 0, 1, 1.5, 8, 14, 14.2, 15, 30])
    lift = np.array([-0.8, -0.4, 0, 0.1, 0.5, 0.9, 1.5, 0.7, 0.7, 1.0])
    curve = curves(alpha, lift, np.abs(lift))
    for start, end, sign in zip(alpha, alpha[1:], np.sign(np.diff(lift)), strict=False):
        steps = np.diff(curve(np.linspace(start, end, 50))[0])
        assert np.all(sign * steps > -1e-14) and (sign != 0 or np.abs(steps).max() < 1e-14)


def test_a_sparse_table_keeps_its_straight_lines():
    curve = curves([-180, -12, 12, 20, 180], [0, -1.2, 1.2, 0.7, 0], [0.01] * 5)
    alpha = np.linspace(-11, 11, 45)
    np.testing.assert_allclose(curve(alpha)[0], 0.1 * alpha, atol=1e-13)


@pytest.mark.parametrize(
    ("first", "last"),
    [(-16, 16), (0, 16), (3, 7), (-14, -2), (-2, 2), (-90, 90), (-170, 175), (0, 180), (-180, 20)],
)
def test_any_range_extends_to_a_smooth_and_plausible_circle(first, last):
    alpha = np.arange(first, last + 1.0)
    rows = np.array(jax.jit(naca0012().coefficients)(np.radians(np.arange(-180.0, 181))))
    curve = curves(alpha, *rows[:, first + 180 : last + 181])
    knots = np.arange(-180, 180.1, 0.5)
    for order, tolerance in enumerate([1e-8, 1e-5]):
        np.testing.assert_allclose(
            curve(knots - 1e-9, order), curve(knots + 1e-9, order), atol=tolerance
        )
        np.testing.assert_allclose(curve(-180.0, order), curve(180.0, order), atol=1e-10)
    np.testing.assert_allclose(curve([-90, 90])[:2], [[0, 0], [2.05, 2.05]], atol=0.01)
    np.testing.assert_allclose(curve(np.arange(-8.0, 9))[0], rows[0, 172:189], atol=0.03)
    assert curve(knots)[1].min() > 0 and np.abs(curve(knots)[0]).max() < 1.5


def test_lift_beyond_the_table_follows_viterna():
    curve, start, angle = curves(*stalling(np.arange(-16.0, 17))), np.radians(16), np.radians(40)
    excess = (0.8 - 1.15 * np.sin(2 * start)) * np.sin(start) / np.cos(start) ** 2
    expected = 1.15 * np.sin(2 * angle) + excess * np.cos(angle) ** 2 / np.sin(angle)
    assert curve(40.0)[0] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("camber", [0.0, 0.3])
def test_positive_angles_are_mirrored_about_zero(camber):
    below = np.arange(-16.0, 0)
    curve = curves(*stalling(np.arange(17.0), camber))
    np.testing.assert_allclose(curve(below), stalling(below, camber)[1:], atol=1e-13)


def test_angles_may_run_to_360():
    alpha = np.arange(0.0, 361, 10)
    curve = curves(alpha, np.sin(np.radians(alpha)).round(12), 1 + 0 * alpha)
    assert curve(-30.0)[0] == pytest.approx(-0.5)


@pytest.mark.parametrize("alpha", [[0.0], [-10.0, 10.0], [-180.0, 0.0, 180.0]])
def test_a_cylinder_has_no_slope_and_keeps_its_drag(alpha):
    rows = alpha, [0.0] * len(alpha), [0.5] * len(alpha)
    np.testing.assert_array_equal(curves(*rows)(np.arange(-180.0, 180)).T, [[0, 0.5, 0]] * 360)
    assert jax.jit(lambda polar: polar.attached())(TablePolar(Sweep(*rows))) == (0, 0)


def test_repairs_are_named_in_one_warning():
    rows = [-180, 0, 5, 5, 180], [0.1, 0, 0.5, 0.6, -0.1], [-0.01, 0.01, 0.01, 0.01, -0.01]
    with pytest.warns(
        JaxwakeWarning, match="repeat an angle.*180° differ.*negative drag"
    ) as caught:
        curve = curves(*rows)
    assert len(caught) == 1
    np.testing.assert_allclose(curve([5.0, 180.0])[0], [0.55, 0], atol=1e-14)


@pytest.mark.parametrize(
    ("sweeps", "message"),
    [
        ([], "no values of cl"),
        ([Sweep([0, 1], [0, 0.1], None)], "no values of cd"),
        ([Sweep([0, 1], [0], [0, 0])], "one value per angle"),
        ([Sweep([0, np.nan], [0, 0], [0, 0])], "angle of attack is nan"),
        ([Sweep([0, 1], [0, np.inf], [0, 0])], "cl is inf at 1°"),
        ([Sweep([0, 1], [0, 0.1], [0, 0], mach=-1)], "Mach number -1"),
        ([Sweep([0, 1], [0, 0.1], [0, 0], reynolds=0)], "Reynolds number 0"),
        ([Sweep([0, 1], [0, 0.1], [0, 0])] * 2, "two tables give cl"),
        (
            [Sweep([0, 1], [0, 0.1], [0, 0], None, n / 999, n + 1) for n in range(999)],
            "exceed the limit",
        ),
    ],
)
def test_bad_tables_are_refused(sweeps, message):
    with pytest.raises(InputError, match=f"^wing: .*{message}"):
        TablePolar(sweeps, name="wing")


def tables(count):
    return [
        TablePolar(Sweep(*stalling(np.arange(-16 + n / 8, 17, 2), n / 50))) for n in range(count)
    ]


def test_a_blend_is_the_weighted_sum_whatever_the_grids():
    alpha = np.arange(-15.0, 16, 1.5)
    by_mach = [Sweep(*stalling(alpha, 0.1, 0.1 + mach / 20), mach=mach) for mach in (0.1, 0.5)]
    by_reynolds = [Sweep(*stalling(alpha + 0.2, n / 9), reynolds=10.0**n) for n in (5, 6)]
    polars = [
        LinearPolar(6, 0.01, -0.1),
        TablePolar(by_mach),
        naca0012(),
        TablePolar(by_reynolds),
        LinearPolar(5, 0.02),
    ]
    random = np.random.default_rng(2)
    weights = random.dirichlet(np.ones(5), 3)
    at = random.uniform(-0.6, 0.6, (40, 3)), np.array([0.0, 0.3, 0.7]), np.array([2e5, 5e4, 7e5])

    @jax.jit
    def compare(weights):
        every = [blend_polars(stack_polars(polars), weights), *polars]
        return [(*polar.coefficients(*at), *polar.attached(*at[1:])) for polar in every]

    blend, *parts = compare(weights)

    def mix(values):
        return np.einsum("sp,p...s->...s", weights, np.array(values))

    np.testing.assert_allclose(blend[:3], mix([part[:3] for part in parts]), atol=1e-12)
    np.testing.assert_allclose(blend[3], mix([part[3] for part in parts]))
    np.testing.assert_allclose(blend[3] * blend[4], mix([part[3] * part[4] for part in parts]))


def test_a_blends_program_does_not_grow_with_the_number_of_airfoils():
    def operations(count):
        stack = stack_polars(tables(count) + [LinearPolar(6, n / 100) for n in range(count)])
        program = jax.make_jaxpr(lambda weights: blend_polars(stack, weights).coefficients(0.1))
        return len(program(np.ones((7, 2 * count))).eqns)

    assert operations(25) == operations(2)


def test_gradients_reach_the_weights_and_traced_tables():
    def lift(share, polars):
        return blend_polars(polars, jax.numpy.array([[1 - share, share]])).coefficients(0.05)[0][0]

    assert jax.jit(jax.grad(lift))(0.3, tables(2)) == pytest.approx(0.02)


def test_unsteady_constants_blend_with_the_default():
    own = TablePolar(Sweep(*stalling(np.arange(17.0))), unsteady={"T_f0": 3.0})
    assert (own.unsteady_constant("T_f0", 6.0), own.unsteady_constant("T_p", 1.5)) == (3.0, 1.5)
    blend = blend_polars([own, naca0012()], [[1, 0], [0.5, 0.5], [0, 1]])
    np.testing.assert_allclose(blend.unsteady_constant("T_f0", 6.0), [3.0, 4.5, 6.0])
    np.testing.assert_allclose(blend.unsteady_constant("T_p", 1.5), [1.5] * 3)


def test_weights_of_the_wrong_shape_are_refused():
    with pytest.raises(InputError, match="one column per airfoil"):
        blend_polars([naca0012()], np.ones((4, 2)))
