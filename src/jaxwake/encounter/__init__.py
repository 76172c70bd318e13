"""Flight through a wind turbine's wake.

The models follow van der Wall, Fischenberg, Lehmann and van der Wall, "Impact of Wind Energy
Rotor Wakes on Fixed-Wing Aircraft and Helicopters". `jaxwake.load_encounter` builds them from a
case file.
"""

from jaxwake.encounter.closed_form import retrim

__all__ = ["retrim"]
