# The square root of the standard normal density on [-4, 4].
name: gaussian
qubits: 6  # 1 to 24
