_target_: aae_backends.simulators.aer.AerSampler
