_target_: aae_backends.simulators.cirq.CirqSampler
