"""Ansätze, measurement bases, sign handling and amplification, in plain Cirq."""
