"""The Numba engine: Cirq circuits compiled to one kind of step, and run on SIMD lanes."""
