# The MMD in Z, and one outcome in X. Data of both signs gets the ancilla.
_target_: aae.costs.single_outcome.SingleOutcome
weights: null  # of the two terms; null for equal weights
