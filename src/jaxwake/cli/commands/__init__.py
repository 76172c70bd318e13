"""One module per command, each with a function `command`; they import JAX only when run."""
