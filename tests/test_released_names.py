"""Every name that a release documented, with its arguments and members, is still there.

`python tests/test_released_names.py` prints the present ones, to be kept at a release.
"""

import importlib
import inspect
import json
import pkgutil
from pathlib import Path

import pytest

FILES = sorted((Path(__file__).parent / "stored").glob("names_*.json"))
PACKAGES = ["jaxwake", "jaxwake.airfoil", "jaxwake.airfoil.solver"]
PACKAGES += ["jaxwake.encounter", "jaxwake.vortex", "jaxwake.io.polars"]
OTHERS = {
    "jaxwake.airfoil.dynamic_stall": ["DynamicStall"],
    "jaxwake.airfoil.stall_fit": ["Loop", "fit_dynamic_stall", "stall_loop"],
    "jaxwake.io.blades": ["read_blade"],
    "jaxwake.plot.airfoil": ["plot_loop", "plot_polar", "plot_surface"],
}


def arguments(function):
    return list(inspect.signature(function).parameters)


def interface(value):
    """The names of the arguments of a function, or of each public method of a class."""
    if not inspect.isclass(value):
        return {"": arguments(value)} if callable(value) else {}
    own = [base for base in value.__mro__ if base.__module__.startswith("jaxwake")]
    members = {name: member for base in own[::-1] for name, member in vars(base).items()}
    fields = [name for base in own for name in inspect.get_annotations(base)]
    return {
        name: arguments(getattr(value, name)) if inspect.isfunction(members.get(name)) else []
        for name in [*members, *fields]
        if not name.startswith("_")
    }


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_a_release_keeps_its_names_and_their_arguments(path):
    for name, members in json.loads(path.read_text()).items():
        now = interface(pkgutil.resolve_name(name))
        assert members.keys() <= now.keys(), name
        for member, before in members.items():
            assert [each for each in now[member] if each in before] == before, (name, member)


if __name__ == "__main__":
    homes = {name: importlib.import_module(name).__all__ for name in PACKAGES} | OTHERS
    names = [f"{home}:{name}" for home, own in homes.items() for name in own]
    lines = (f'"{name}": {json.dumps(interface(pkgutil.resolve_name(name)))}' for name in names)
    print("{\n" + ",\n".join(lines) + "\n}")
