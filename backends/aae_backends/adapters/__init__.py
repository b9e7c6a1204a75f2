"""A user's own Qiskit backend, Cirq sampler or Braket device, as one of our samplers."""
