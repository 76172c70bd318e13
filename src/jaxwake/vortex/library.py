"""Which implementation evaluates the sum."""


def active_kernel() -> str:
    """The name of the implementation in use."""
    return "jax"
