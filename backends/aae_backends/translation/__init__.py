"""From Cirq to a small gate set, and from there to each SDK."""
