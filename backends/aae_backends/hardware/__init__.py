"""Paid devices: split, submit, journal, collect, retry, all within a budget."""
