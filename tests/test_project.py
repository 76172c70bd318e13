"""Properties of the project as a whole."""

import ast
import re
import runpy
from pathlib import Path

import pytest

import jaxwake

ROOT = Path(__file__).parents[1]
SOURCE = Path(jaxwake.__file__).parent
LAYERS = [
    *("errors", "tracing", "piecewise", "inverse", "progress", "disk", "vortex"),
    *("compiling", "airfoil", "rotor", "wake", "dynamics", "analysis", "encounter", "io", "case"),
    *("plot", "api", "cli", "__main__"),
]


def runtime_imports(node):
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom) and node.module.startswith("jaxwake."):
        yield node.module.split(".")[1]
    for child in ast.iter_child_nodes(node):
        yield from runtime_imports(child)


def test_imports_run_one_way():
    upward = [
        f"{path.relative_to(SOURCE)} imports {imported}"
        for path in SOURCE.rglob("*.py")
        if (layer := path.relative_to(SOURCE).parts[0].removesuffix(".py")) != "__init__"
        for imported in runtime_imports(ast.parse(path.read_text(encoding="utf-8")))
        if LAYERS.index(imported) > LAYERS.index(layer)
    ]
    assert not upward


def test_every_public_name_loads():
    assert all(callable(getattr(jaxwake, name)) for name in jaxwake.__all__)


@pytest.mark.parametrize("name", ["case_reference.py", "python_reference.py"])
def test_a_generated_page_is_up_to_date(name):
    script = runpy.run_path(str(ROOT / "docs" / name))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"]()


def test_links_in_the_docs_lead_somewhere():
    broken = [
        f"{page.name}: {target}"
        for page in (*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md"))
        for target in re.findall(r"\]\(([\w./-]+\.\w+)[#)]", page.read_text(encoding="utf-8"))
        if not (page.parent / target).exists()
    ]
    assert not broken


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "docs/usage.md",
        "docs/reduced-wakes.md",
        pytest.param("docs/sweeps.md", marks=pytest.mark.long),
    ],
)
def test_python_examples_run(page, monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    names = {}
    for code in re.findall(r"```python\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL):
        exec(code, names)
    printed = capsys.readouterr().out
    assert re.search(r"\d", printed) and "nan" not in printed
