# Infidelity from classical shadows. Suits complex data too.
_target_: aae.costs.shadow.Shadow
draws: 8  # random Pauli bases in each step
