"""Velocities measured across a vortex."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from jaxtyping import Bool, Float

Kind = Literal["plane", "traverse", "radial"]


@dataclass(frozen=True)
class Survey:
    """One row for each measured component. A profile lies along x, and measures v."""

    kind: Kind
    points: Float[np.ndarray, "value 2"]
    components: np.ndarray  # 0 for u, 1 for v
    values: Float[np.ndarray, " value"]
    weights: Float[np.ndarray, " value"]  # inverse variances, up to a factor

    def __getitem__(self, rows: Any) -> "Survey":
        parts = self.points, self.components, self.values, self.weights
        return Survey(self.kind, *(part[rows] for part in parts))

    def within(self, reach: float, centre: Any) -> Bool[np.ndarray, " value"]:
        return np.linalg.norm(self.points - np.asarray(centre), axis=1) <= reach
