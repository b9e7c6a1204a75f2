"""Returns, windows and the exact SVD entropy."""
