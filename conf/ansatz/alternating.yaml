# Independent two-qubit blocks, on alternate edges in turn.
_target_: aae.circuits.ansatz.Alternating
layers: null  # one depth, a list of depths that compete, or null to suit the data
