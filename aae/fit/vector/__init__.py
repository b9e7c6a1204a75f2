"""Fits to a target whose amplitudes are listed."""
