import numpy as np
import pytest
from scipy.special import hankel2

from jaxwake import InputError
from jaxwake.airfoil import naca0012
from jaxwake.airfoil.dynamic_stall import DynamicStall
from jaxwake.airfoil.stall_fit import Loop, fit_dynamic_stall, stall_loop

PHASE = np.linspace(0, 2 * np.pi, 64, endpoint=False)


def test_attached_flow_follows_theodorsen():
    polar, k, small = naca0012(), 0.1, 0.01
    cl = stall_loop(DynamicStall(), polar, 0.0, small, k, PHASE)[0]
    slope = float(polar.coefficients(small)[0]) / small
    lag = hankel2(1, k) / (hankel2(1, k) + 1j * hankel2(0, k))
    exact = np.pi * (1j * k - k**2 / 2) + slope * lag * (1 + 1j * k)
    # Jones's two exponentials are themselves 1.2% from Theodorsen's function here.
    assert 2j * np.fft.fft(cl)[1] / 64 / small == pytest.approx(exact, rel=0.02)


def test_the_fit_recovers_the_constants_of_a_stalled_loop():
    polar, motion = naca0012(), (0.25, 0.17, 0.08)
    cl = np.array(stall_loop(DynamicStall(2.5, 8.0, 4.0), polar, *motion, PHASE)[0])
    assert cl[4] > cl[28] + 0.3  # the same angle, going up and coming down
    cl[10] = np.nan
    fit = fit_dynamic_stall(polar, [Loop(*motion, PHASE, cl)])
    constants = fit.pressure_lag, fit.separation_lag, fit.stall_damping
    np.testing.assert_allclose(constants, [2.5, 8.0, 4.0], rtol=1e-4)


def test_a_loop_needs_one_lift_per_phase():
    with pytest.raises(InputError, match="loop 1: phase has shape"):
        fit_dynamic_stall(naca0012(), [Loop(0.2, 0.1, 0.1, PHASE, PHASE[1:])])
