"""Emulated processors: native gates, connectivity and calibrated noise, offline."""
