import jax
import numpy as np
import pytest

from jaxwake import JaxwakeWarning
from jaxwake.encounter.survey import crest, safe_distance


@pytest.fixture(scope="module")
def rotor(encounter):
    return encounter("bo105", map__limit=0.1)


def test_the_map_holds_the_points_values_and_its_safe_distance_meets_the_limit(rotor):
    chart = rotor.hazard_map()
    for i, j in ((0, 0), (3, 41), (99, 100)):
        alone = rotor.control_ratio([chart.position[j], 0, 0], chart.distance[i])
        assert chart.rcr[i, j] == pytest.approx(float(alone), rel=1e-12)
    assert rotor.set({"path.distance": chart.safe_distance}).worst().rcr == pytest.approx(0.1, 1e-3)
    assert (chart.rcr[chart.distance > chart.safe_distance] < 0.1).all()


def test_a_map_that_ends_too_soon_gives_no_safe_distance(rotor):
    with pytest.warns(JaxwakeWarning, match="raise map.farthest"):
        assert np.isinf(rotor.set({"map.limit": 0.001}).hazard_map().safe_distance)
    assert rotor.set({"map.limit": 5}).hazard_map().safe_distance == 50


def test_safe_distance_is_the_last_crossing_and_unknown_if_a_peak_is():
    found = jax.jit(safe_distance)
    assert found(np.arange(5.0), np.array([3, 0.5, 2, 0, 0.5]), 1.0) == 2.5
    assert np.isnan(found(np.arange(5.0), np.array([3, 0.5, 0, 0, np.nan]), 1.0))


def test_crest_is_exact_for_a_parabola_and_stays_on_the_path():
    x, found = np.arange(5.0), jax.jit(crest)
    assert found(7 - (x - 1.3) ** 2) == pytest.approx(7)
    assert found(x) == 4


def test_the_search_finds_the_peak_of_a_fine_scan(rotor):
    worst = rotor.worst([3.5, 0, 0.8])
    x = np.linspace(3, 6, 3001)
    scan = rotor.control_ratio(np.outer(x, [1, 0, 0]))
    assert worst.converged
    assert 0 <= worst.rcr - scan.max() < 1e-6
    np.testing.assert_allclose(worst.point, [x[scan.argmax()], 0, 0], atol=2e-3)


@pytest.mark.parametrize("job", ["safe_distance", pytest.param("worst", marks=pytest.mark.slow)])
def test_derivatives_of_the_safe_distance_and_of_the_worst_ratio(rotor, job):
    def figure(rpm):
        case = rotor.set({"turbine.rpm": rpm})
        return case.worst().rcr if job == "worst" else case.hazard_map().safe_distance

    difference = (figure(12.001) - figure(11.999)) / 0.002
    assert jax.jit(jax.grad(figure))(12.0) == pytest.approx(float(difference), rel=1e-4)


def test_the_default_is_the_full_circulation_and_one_key_halves_it(rotor):
    half = rotor.set({"turbine.circulation_ratio": 0.5}).along_path().peak_rcr
    assert half == pytest.approx(0.1416, rel=0.03)  # from the paper's table 3
    assert rotor.along_path().peak_rcr == pytest.approx(2 * float(half))


def test_strips_wider_than_the_core_draw_a_warning(encounter):
    with pytest.warns(JaxwakeWarning, match="raise aircraft.strips"):
        encounter("ka8b", path__distance=10).along_path()
