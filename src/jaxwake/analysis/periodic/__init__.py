"""Steady and periodic solutions, with trim and derivatives."""
