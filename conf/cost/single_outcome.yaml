# The magnitudes, and one outcome of the Hadamard basis. Data of both signs gets the ancilla.
_target_: aae.costs.single_outcome.SingleOutcome
weights: [2.0, 1.0]  # of the magnitudes and of the signs
