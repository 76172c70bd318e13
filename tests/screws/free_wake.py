"""A screw as a case, solved with the default wake."""

import numpy as np

import jaxwake

ROWS = np.linspace(0.2, 1, 81)  # every table has these, so that cases share their programs


def case_of(screw):
    """At a tip Mach number of 0.6, which a linear polar must not feel."""
    rotor = {
        "blades": screw.blades,
        "radius": 1,
        "rpm": 2000,
        "chord": np.c_[ROWS, screw.chord(ROWS)].tolist(),
        "twist_deg": np.c_[ROWS, np.degrees(screw.pitch(ROWS))].tolist(),
        "airfoil": {"lift_slope": 2 * np.pi, "zero_lift_deg": -np.degrees(2 * screw.camber)},
    }
    return jaxwake.load_case({"rotor": rotor, "flight": {"climb_ratio": screw.climb}})


def free_wake(screw):
    """C_T and induced C_P."""
    solution = jaxwake.solve(case_of(screw))
    return np.array([solution.ct, solution.cq - screw.climb * solution.ct])
