# Training and reading out the qSVD. null lets the method choose.
_target_: aae.plan.Qsvd
source: auto  # of the angles: fit, counts, or auto to follow the method
layers: null
random_axes: false  # the paper's ansatz
exact_gradients: false  # train on exact probabilities, as the paper does
optimizer:  # follows the encoding's; giving a key selects Adam
  _target_: aae.training.optimizers.Auto
  learning_rate: null
  schedule: null
trials: null
steps: null
shots: null  # for each circuit in training
readout_shots: null  # for the entropy
