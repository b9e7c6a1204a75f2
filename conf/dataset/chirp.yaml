# sin(40 x^2) exp(-2 x) on [0, 1]: smooth, with both signs.
name: chirp
qubits: 6  # 1 to 24
