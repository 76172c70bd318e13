"""Wake models, in their rotor's own axes and units (see `jaxwake.rotor`)."""
