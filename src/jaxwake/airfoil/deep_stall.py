"""A fully separated section at any angle, for NumPy or JAX arrays (`xp` is the module).

Lift and drag are the NACA 0012 fits of Prouty, Helicopter Performance, Stability, and Control,
pp. 433-434. Far beyond stall the shape of a section matters little.
"""

import math
from types import ModuleType
from typing import Any

# Flow from the trailing edge stays attached for about 7°, with a slope of 0.1 per degree. This
# width rounds Prouty's straight segments, and keeps their plateau of 0.7.
_REVERSE_SLOPE = math.degrees(0.1)
_REVERSE_WIDTH = math.radians(12.0)
_PEAK_LIFT = 1.15


def separated_forces(alpha: Any, xp: ModuleType) -> tuple[Any, Any]:
    """Lift and drag at `alpha` [rad] in [0, π]."""
    from_behind = alpha - math.pi
    reverse = from_behind * xp.exp(-((from_behind / _REVERSE_WIDTH) ** 2))
    lift = _PEAK_LIFT * xp.sin(2 * alpha) + (_REVERSE_SLOPE - 2 * _PEAK_LIFT) * reverse
    return lift, 1.03 - 1.02 * xp.cos(2 * alpha)


def separated_moment(alpha: Any, lift: Any, drag: Any, xp: ModuleType) -> Any:
    """Quarter-chord moment of a normal force that moves aft, through mid-chord at 90°."""
    arm = 0.25 + 0.34 * (alpha / math.pi - 0.5)
    return -arm * (lift * xp.cos(alpha) + drag * xp.sin(alpha))
