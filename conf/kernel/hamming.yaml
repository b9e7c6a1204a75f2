# exp(-(number of differing bits) / scale)
_target_: aae.costs.kernels.Hamming
scale: 1.0
