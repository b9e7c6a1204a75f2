"""Samplers that add one thing to another: a budget, a dry run or a correction."""
