"""Overlaps of a circuit with its target, for each way in which a state can be held."""
