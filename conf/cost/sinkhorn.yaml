# Entropic optimal transport over bit flips. At most 10 qubits.
_target_: aae.costs.sinkhorn.Sinkhorn
epsilon: 0.5  # the weight of the entropy; less is nearer to plain transport, and slower
