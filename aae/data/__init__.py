"""Readers for prices and vectors, and the embedded datasets."""
