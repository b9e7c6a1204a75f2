"""Fits to a target that is held as a matrix product state."""
