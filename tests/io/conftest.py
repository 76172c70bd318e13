import numpy as np
import pytest
from scipy.interpolate import PPoly


@pytest.fixture(scope="session")
def evaluate():
    """cl, cd and cm of a table at one of its own conditions, without compiling for each shape."""

    def at(polar, alpha_deg, mach=0.0, reynolds=1e6):
        grid = polar.grid
        row = np.abs(np.asarray(grid.reynolds) - reynolds).argmin()
        column = np.abs(np.asarray(grid.mach) - mach).argmin()
        cubics = np.asarray(grid.cubics)[0, row, column].transpose(1, 0, 2)[::-1]
        return PPoly(cubics, np.asarray(grid.alpha))(np.radians(alpha_deg)).T

    return at
