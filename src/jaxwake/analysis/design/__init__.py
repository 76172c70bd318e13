"""Optimisation and least-squares fits."""
