# Stein discrepancy over bit flips, under the chosen kernel. At most 10 qubits.
_target_: aae.costs.stein.Stein
smoothing: 0.1  # the share of the uniform distribution in both sides, for zero probabilities
