"""How blades move: a structure gives a lifting line from its state, and responds to loads.

Everything here is in the rotor's own hub axes and units. It turns anticlockwise about z, lengths
are in R, velocities in ΩR, time is its azimuth, and the air's density is one.
"""
