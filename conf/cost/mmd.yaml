# Maximum mean discrepancy under the chosen kernel.
_target_: aae.costs.mmd.Mmd
weights: null  # one for each basis; null for equal weights
