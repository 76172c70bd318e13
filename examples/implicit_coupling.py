"""A rotor on a springy mast: an outside structural model, coupled through the implicit residual.

The hub's acceleration changes the blades' loads, which change that acceleration, so the pair has
no explicit right-hand side. python examples/implicit_coupling.py [bdf|hht]
"""

import sys
from pathlib import Path

import jax.numpy as jnp
import numpy as np

import jaxwake

MASS, PER_REVOLUTION, DROP = 3000.0, 0.4, 0.05  # kg; the mast's own frequency; m


def heave(case, azimuths, method):
    """The hub's height in m, after it is let go from `DROP` above its place."""
    steady = jaxwake.solve(case)
    rotor = jaxwake.implicit_model(case, inputs=["velocity_z", "velocity_z_dot"], start=steady)
    omega = rotor.omega

    def residual(y, y_dot, azimuth):
        (height, slope), (height_dot, slope_dot) = y[-2:], y_dot[-2:]  # dots are per radian
        motion = jnp.array([omega * slope, omega**2 * slope_dot])
        wake, loads = rotor.evaluate(y[:-2], y_dot[:-2], motion, azimuth)
        push = (loads["thrust"] - steady.thrust) / (MASS * omega**2)
        mast = [height_dot - slope, slope_dot + PER_REVOLUTION**2 * height - push]
        return jnp.append(wake, jnp.array(mast))

    start = np.append(rotor.x0, [DROP, 0])
    return jaxwake.integrate_implicit(residual, start, azimuths, method=method)[0][:, -2]


if __name__ == "__main__":
    climb = jaxwake.load_case(Path(__file__).parent / "paper" / "climb.toml")
    times = np.radians(np.arange(0, 1801, 10))
    heights = heave(climb.set({"wake.step_deg": 15}), times, *sys.argv[1:] or ["bdf"])
    print("revolution  height [m]  without the rotor")
    for time, height in zip(times[::18], heights[::18], strict=True):
        print(
            f"{time / (2 * np.pi):10.1f}{height:12.4f}{DROP * np.cos(PER_REVOLUTION * time):19.4f}"
        )
