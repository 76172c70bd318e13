"""A turbine's wake as a wind. Rotor cases use it too, so it imports nothing of them."""
