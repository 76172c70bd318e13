"""Tables of points in space."""

import os

import numpy as np
from jaxtyping import Float

from jaxwake.io.tables import read_table


def read_points(path: str | os.PathLike[str]) -> Float[np.ndarray, "point 3"]:
    """The columns x, y and z, in m."""
    columns = read_table(path, ("x", "y", "z"))
    return np.stack([columns[name] for name in "xyz"], axis=1)
