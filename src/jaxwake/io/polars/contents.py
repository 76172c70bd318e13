"""What a polar file holds, whatever its format."""

from dataclasses import dataclass, field

from jaxwake.airfoil import Sweep

DEFAULT_REYNOLDS = 1e6  # of a table that states none; a lone table serves at every Re anyway


@dataclass
class Contents:
    """One airfoil's tables as written, its unsteady constants, and what to warn of."""

    sweeps: list[Sweep] = field(default_factory=list)
    unsteady: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
