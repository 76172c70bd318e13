"""The filaments keep the circulation, the impulse and the energy of the blade's trailers."""

import jax
import numpy as np
import pytest

from jaxwake.airfoil import naca0012
from jaxwake.inflow.lattice import trailed
from jaxwake.inflow.rollup import roll_up
from jaxwake.surface.blade import Blade, cut_span

INBOARD = np.array([0.35, 0.55, 0.75, 0.88])


def blade(stations=16):
    edges, radii = cut_span(0.2, stations, cluster_at_tip=True)
    return Blade(edges, radii, 0.05 + 0 * radii, 0 * radii, naca0012(), *3 * [0 * radii])


def rolled(loading, stations=16, tip_radius=None):
    cut = blade(stations)
    return roll_up(cut, np.atleast_2d(loading(np.asarray(cut.radii))), INBOARD, tip_radius)


@pytest.mark.parametrize("tip_radius", [None, 0.97])
@pytest.mark.parametrize("seed", range(3))
def test_any_loading_keeps_its_circulation_and_its_impulse(seed, tip_radius):
    circulation = 0.01 * np.random.default_rng(seed).normal(0.5, 1, (3, 16))
    wake, edges = rolled(lambda r: circulation, tip_radius=tip_radius), blade().edges
    lines = np.asarray(trailed(wake.strips))
    np.testing.assert_allclose(lines.sum(axis=1), 0, atol=1e-16)
    np.testing.assert_allclose(
        np.sum(lines * wake.radii**2, axis=1), circulation @ np.diff(edges**2), rtol=1e-12
    )


@pytest.mark.parametrize("power, across", [(0, 1), (0.5, 4 / 5), (1, 2 / 3), (2, 1 / 2)])
def test_the_tip_vortex_leaves_at_the_centroid_of_what_it_gathers(power, across):
    """For Γ = (1 − x)ⁿ, with x across the last strip in r², ∫ x² dΓ / ∫ x dΓ = 2 / (n + 2)."""
    width = 1 - INBOARD[-1] ** 2
    wake = rolled(lambda r: 0.01 * np.minimum((1 - r**2) / width, 1) ** power, stations=200)
    # The centroid is drawn a little towards the elliptic one, so that it is always defined.
    assert wake.radii[0, -1] == pytest.approx(np.sqrt(1 - width * (1 - across)), abs=0.004)


def test_the_core_has_the_energy_of_the_sheet():
    """A sheet whose strength rises linearly over a length l has a mean ln |x − y| of ln l − 7/4."""
    inner = INBOARD[-1]
    wake = rolled(lambda r: 0.01 * np.minimum((1 - r) / (1 - inner), 1), stations=200)
    # Its share of a uniform sheet rises from the last inboard filament, and is whole past itself.
    x = np.linspace(inner, 1, 2001)
    x, step = (x[1:] + x[:-1]) / 2, x[1] - x[0]
    share = np.minimum((x**2 - inner**2) / (1 - inner**2), 1)
    distances = np.abs(x[:, None] - x) + np.exp(-1.5) * step * np.eye(len(x))
    mean = share @ np.log(distances) @ share / share.sum() ** 2
    assert mean == pytest.approx(np.log(1 - inner) - 1.75, abs=0.03)
    assert wake.cores[-1] == pytest.approx(np.exp(0.25 + mean), rel=0.01)


@pytest.mark.parametrize("size", [0, 1e-9, 0.01])
def test_derivatives_stay_finite_where_the_tip_or_the_whole_blade_is_unloaded(size):
    cut = blade()
    circulation = size * np.maximum(0.8 - np.asarray(cut.radii), 0)[None]
    slopes = jax.jacrev(lambda c: roll_up(cut, c, INBOARD, None))(circulation)
    assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(slopes))


def test_the_tip_vortex_moves_smoothly_as_the_load_at_the_tip_changes_sign():
    cut = blade()
    loadings = 0.01 * (np.linspace(0.8, 1.1, 3001)[:, None] - cut.radii)
    tips = jax.vmap(lambda c: roll_up(cut, c[None], INBOARD, None).radii[0, -1])(loadings)
    assert np.abs(np.diff(tips)).max() < 5e-4 and INBOARD[-1] < tips.min() < tips.max() < 1.04
