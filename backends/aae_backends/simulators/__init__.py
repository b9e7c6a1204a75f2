"""Ideal simulators, each through its own SDK."""
