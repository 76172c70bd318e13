"""The flow round an airfoil from its shape: panels and a boundary layer, solved together."""

from jaxwake.airfoil.solver.dead_air import dead_air_flow
from jaxwake.airfoil.solver.flow import SectionFlow
from jaxwake.airfoil.solver.shapes import naca, naca_four_digit
from jaxwake.airfoil.solver.steady import steady_flow
from jaxwake.airfoil.solver.unsteady import pitching_flow, unsteady_flow

__all__ = [
    "SectionFlow",
    "dead_air_flow",
    "naca",
    "naca_four_digit",
    "pitching_flow",
    "steady_flow",
    "unsteady_flow",
]
