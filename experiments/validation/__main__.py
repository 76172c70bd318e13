"""The default wake against measured rotors: python experiments/validation [STUDY ...]

Needs JAXWAKE_DATA. Prints each study's errors and draws it in output/.
"""

import sys

import axial
import unsteady

from jaxwake.plot.figure import new_figure, save_figure

STUDIES = {
    study.__name__: study
    for study in (
        *(axial.knight_hefner, axial.caradonna_tung, axial.harrington_single, axial.ground_effect),
        *(axial.turbines, axial.propeller, axial.resolution),
        *(unsteady.langley, unsteady.ramps, unsteady.hart2, unsteady.descent),
        unsteady.harrington_coaxial,
    )
}

for name in sys.argv[1:] or STUDIES:
    if name not in STUDIES:
        raise SystemExit(f"unknown study {name}; choose from {', '.join(STUDIES)}")
    print(f"\n{name}", flush=True)
    figure = new_figure(9, 3.6)
    STUDIES[name](figure)
    for axes in figure.axes:
        axes.ticklabel_format(scilimits=(-2, 5))
    save_figure(figure, f"output/validation_{name}.png")
