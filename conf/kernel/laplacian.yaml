# exp(-|x - y| / scale)
_target_: aae.costs.kernels.Laplacian
scale: 1.0
