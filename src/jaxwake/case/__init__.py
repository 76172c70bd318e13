"""Cases: the keys of a case file, their checks, and the system that they describe."""
