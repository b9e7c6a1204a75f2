# The square root of the log-normal density with mu = 0 and sigma = 1/2 on (0, 4].
name: lognormal
qubits: 6  # 1 to 24
