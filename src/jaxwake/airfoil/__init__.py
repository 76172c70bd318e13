"""Airfoil sections: lift, drag and moment at any angle, Mach number and Reynolds number."""

from jaxwake.airfoil.blend import blend_polars, stack_polars
from jaxwake.airfoil.default_section import naca0012
from jaxwake.airfoil.polar import LinearPolar, Polar
from jaxwake.airfoil.sweep import Sweep
from jaxwake.airfoil.table import TablePolar

__all__ = [
    "LinearPolar",
    "Polar",
    "Sweep",
    "TablePolar",
    "blend_polars",
    "naca0012",
    "stack_polars",
]
