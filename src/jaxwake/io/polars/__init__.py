"""Polar files: C81, AeroDyn 13 and 15, XFOIL, XFLR5, airfoiltools and plain tables."""

from jaxwake.io.polars.read import parse_polar, parse_polars, read_polar, read_polars
from jaxwake.io.polars.write import write_polar

__all__ = ["parse_polar", "parse_polars", "read_polar", "read_polars", "write_polar"]
