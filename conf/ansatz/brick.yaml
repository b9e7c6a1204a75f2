# After each CNOT, a rotation on both of its qubits.
_target_: aae.circuits.ansatz.Brick
layers: null  # one depth, a list of depths that compete, or null to suit the data
