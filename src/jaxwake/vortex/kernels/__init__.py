"""The back ends of the sum, behind the one interface in `primitives`."""
