"""Refusing a job that will not fit, before any of it is built."""

import contextlib
import os
from pathlib import Path

from jaxwake.errors import InputError

# Matrices alive at once while one is assembled, turned into its frame and averaged.
_COPIES = 6
_DEFAULT_LIMIT_GB = 12.0
_UNKNOWN_MACHINE_GB = 1000.0


def _machine_gb() -> float:
    sizes = [float("inf")]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(OSError, ValueError):  # a container's limit
        sizes.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(sizes) / 1e9


def _needed_gb(states: int) -> float:
    return _COPIES * 8 * states**2 / 1e9


def _limit_gb(memory_gb: float | None) -> float:
    return min(_DEFAULT_LIMIT_GB, 0.75 * _machine_gb()) if memory_gb is None else memory_gb


def check_frames_fit(states: int, frames: int, instead: str) -> None:
    """A result's frames are copied about four times on their way to a file."""
    needed, limit = 4 * 8 * states * frames / 1e9, 0.75 * min(_machine_gb(), _UNKNOWN_MACHINE_GB)
    if needed > limit:
        raise InputError(
            f"keeping {frames:,} frames of {states:,} states takes about {needed:,.0f} GB; "
            f"the limit is {limit:.3g} GB. Lower wake.turns, raise wake.step_deg, or {instead}."
        )


def fits(states: int, memory_gb: float | None) -> bool:
    return _needed_gb(states) <= _limit_gb(memory_gb)


def check_fits(states: int, memory_gb: float | None, instead: str) -> None:
    if not fits(states, memory_gb):
        needed = _needed_gb(states)
        raise InputError(
            f"a dense Jacobian of {states:,} states takes {needed / _COPIES:.3g} GB, and about "
            f"{needed:.3g} GB of memory to work with; the limit is {_limit_gb(memory_gb):.3g} GB. "
            f"Lower wake.turns, raise wake.step_deg, or {instead}."
        )
