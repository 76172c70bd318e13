"""Writes python.md from the public names: python docs/python_reference.py"""

import inspect
from pathlib import Path

import jaxwake
import jaxwake.airfoil.solver

PAGE = Path(__file__).with_name("python.md")
MODULES = jaxwake, jaxwake.airfoil, jaxwake.airfoil.solver, jaxwake.encounter, jaxwake.vortex
INTRODUCTION = """\
# Python reference

<!-- Written by python_reference.py from the source. -->

These names stay from release to release. `help(name)` has the whole description, and
[the manual](../README.md#manual) the examples. Arguments after `*` are given by name.
"""


def arguments(function) -> str:
    signature = inspect.signature(function)
    bare = [
        one.replace(
            annotation=one.empty,
            default=one.default if len(repr(one.default)) < 20 or one.default is one.empty else ...,
        )
        for one in signature.parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def row(name: str, thing) -> str:
    call = "" if inspect.isclass(thing) else arguments(inspect.unwrap(thing))
    summary = " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())
    return f"| `{name}{call}` | {summary.replace('|', '&#124;')} |"


def page() -> str:
    parts = [INTRODUCTION]
    for module in MODULES:
        rows = [row(name, getattr(module, name)) for name in sorted(module.__all__)]
        parts.append(f"## `{module.__name__}`\n\n| Name | |\n|---|---|\n" + "\n".join(rows) + "\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
