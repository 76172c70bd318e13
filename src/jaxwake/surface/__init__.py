"""Lifting surfaces: their shape, their unsteady sections and their airloads.

Axes and units are the rotor's own, as in `jaxwake.structure`.
"""
