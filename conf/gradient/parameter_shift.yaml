# Unbiased; two circuits for each rotation.
_target_: aae.training.gradients.ParameterShift
