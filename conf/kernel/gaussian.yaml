# exp(-(x - y)^2 / bandwidth), the paper's.
_target_: aae.costs.kernels.Gaussian
bandwidth: 0.25
