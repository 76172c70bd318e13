"""The flow that a rotor induces: free wakes, with their near and far wakes and the ground.

Axes and units are the rotor's own, as in `jaxwake.structure`.
"""
