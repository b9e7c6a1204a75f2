_target_: aae_backends.native.sampler.NativeSampler
