_target_: aae_backends.simulators.braket.BraketSampler
