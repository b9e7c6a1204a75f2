"""Fits of one circuit shape to many rows."""
