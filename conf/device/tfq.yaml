_target_: aae_backends.simulators.tfq.TfqSampler
