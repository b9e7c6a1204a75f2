# Two circuits for each random direction, however many rotations there are.
_target_: aae.training.gradients.Spsa
directions: 8
perturbation: 0.8  # the length of a direction, in radians
