"""Costs: counts in, TensorFlow tensors out."""
