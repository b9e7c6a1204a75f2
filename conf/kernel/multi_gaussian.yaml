# The mean of several Gaussians.
_target_: aae.costs.kernels.Gaussian
bandwidth: [0.25, 4.0, 64.0]
