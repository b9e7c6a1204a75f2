# The paper's: a rotation on every qubit, then a CNOT on every edge.
_target_: aae.circuits.ansatz.HardwareEfficient
layers: null  # one depth, a list of depths that compete, or null to suit the data
