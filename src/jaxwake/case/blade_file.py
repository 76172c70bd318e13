"""A rotor's `blade_file`, turned into its chord, twist and airfoil tables."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from jaxwake.case.validate import KeyProblem, Tables
from jaxwake.errors import InputError
from jaxwake.io.blades import BladeTable, read_blade

# "polars.csv#DU25" names one airfoil of a file that holds several.
PART = "#"


def _span(blade: BladeTable, radius: float, place: str) -> np.ndarray:
    """r/R of the nodes. A span from the blade's root ends at the rotor's radius."""
    if blade.span_measure == "fraction":
        return blade.span
    hub = radius - blade.span[-1] if blade.span_measure == "from_root" else 0
    if blade.span[-1] > radius * 1.001 or hub > radius / 2:
        raise KeyProblem(
            f"{place}.radius",
            f"is {radius:g} m but the blade is {blade.span[-1]:g} m long; give the distance from "
            "the axis to the tip.",
        )
    return np.minimum((blade.span + max(hub, 0)) / radius, 1)


def _airfoils(blade: BladeTable, files: Any, place: str) -> list[Any]:
    if blade.airfoil_names and isinstance(files, str):
        return [f"{files}{PART}{name}" for name in blade.airfoil_names]
    if blade.airfoil_ids and isinstance(files, list) and max(blade.airfoil_ids) <= len(files):
        return [files[number - 1] for number in blade.airfoil_ids]
    wanted = "nothing, since the blade file names no airfoils; use airfoil"
    if blade.airfoil_ids:
        wanted = f"a list of {max(blade.airfoil_ids)} files, in the order of the blade's numbers"
    elif blade.airfoil_names:
        wanted = "one table of polars with a column of airfoil names"
    raise KeyProblem(f"{place}.airfoil_files", f"expected {wanted}.")


def with_blade_file(rotor: Any, place: str, folder: Path) -> Tables:
    if not isinstance(rotor, dict) or not rotor.keys() & {"blade_file", "airfoil_files"}:
        return rotor
    rotor = dict(rotor)
    name, files = rotor.pop("blade_file", None), rotor.pop("airfoil_files", None)
    if not isinstance(name, str | os.PathLike):
        raise KeyProblem(f"{place}.blade_file", "expected the name of a blade file.")
    radius = rotor.get("radius")
    if not isinstance(radius, int | float | np.ndarray) or np.ndim(radius) or not radius > 0:
        raise KeyProblem(f"{place}.radius", "expected a positive number, in m.")
    try:
        blade = read_blade(folder / name)
    except InputError as error:
        raise KeyProblem(f"{place}.blade_file", str(error)) from None

    span = _span(blade, float(radius), place)
    chord = blade.chord * (radius if blade.chord_measure == "fraction" else 1)
    rotor |= {
        "chord": np.stack([span, chord], 1),
        "twist_deg": np.stack([span, blade.twist_deg], 1),
    }
    if files is not None or ("airfoil" not in rotor and (blade.airfoil_ids or blade.airfoil_names)):
        rotor["airfoil"] = [
            list(row) for row in zip(span.tolist(), _airfoils(blade, files, place), strict=True)
        ]
    return rotor
