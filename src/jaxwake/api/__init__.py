"""The Python interface: jobs that take a case, and the results that they return."""
