"""The default wake against measured rotors: python experiments/validation [STUDY ...]

Needs JAXWAKE_DATA. Prints each study's errors and draws it in docs/figures/.
"""

import sys
from pathlib import Path

import axial
import matplotlib
import unsteady

from jaxwake.plot.figure import new_figure, save_figure

FIGURES = Path(__file__).parents[2] / "docs" / "figures"
STUDIES = {
    study.__name__: study
    for study in (
        *(axial.knight_hefner, axial.caradonna_tung, axial.harrington_single, axial.ground_effect),
        *(axial.turbines, axial.propeller, axial.resolution),
        *(unsteady.langley, unsteady.ramps, unsteady.hart2, unsteady.descent),
        unsteady.harrington_coaxial,
    )
}

matplotlib.rcParams["axes.formatter.limits"] = -2, 5

for name in sys.argv[1:] or STUDIES:
    if name not in STUDIES:
        raise SystemExit(f"unknown study {name}; choose from {', '.join(STUDIES)}")
    print(f"\n{name}", flush=True)
    figure = new_figure(9, 3.6)
    STUDIES[name](figure)
    figure.set_dpi(85)
    save_figure(figure, FIGURES / f"validation_{name}.png")
