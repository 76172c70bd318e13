"""The flow round an airfoil from its shape: panels and a boundary layer, solved together."""

import hashlib
from pathlib import Path

from jaxwake.airfoil.solver.dead_air import dead_air_flow
from jaxwake.airfoil.solver.flow import SectionFlow
from jaxwake.airfoil.solver.shapes import naca, naca_four_digit
from jaxwake.airfoil.solver.steady import steady_flow
from jaxwake.airfoil.solver.unsteady import pitching_flow, unsteady_flow

# Kept polars are looked up by this. Taken any later, it might be of code that is not running.
SOURCE_DIGEST = hashlib.sha256(
    b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))
).digest()

__all__ = [
    "SectionFlow",
    "dead_air_flow",
    "naca",
    "naca_four_digit",
    "pitching_flow",
    "steady_flow",
    "unsteady_flow",
]
