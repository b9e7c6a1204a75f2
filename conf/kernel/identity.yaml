# 1 for equal outcomes, and otherwise 0.
_target_: aae.costs.kernels.Identity
