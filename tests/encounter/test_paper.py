import runpy

import pytest


@pytest.mark.slow
@pytest.mark.parametrize("group", ["turbine", "substitute", "strip", "closed_form", "helicopter"])
def test_published_figures(root, group):
    script = runpy.run_path(str(root / "experiments/encounter_paper.py"))
    rows = list(script[f"{group}_rows"]())
    assert rows
    assert [row for row in rows if not row.holds] == []
