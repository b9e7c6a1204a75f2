dataset:
  name: paper4
  tickers: null
  start: null
  end: null
device:
  _target_: aae_backends.hardware.aws.AwsSampler
  arn: arn:aws:braket:eu-north-1::device/qpu/iqm/Standin
  usd_per_task: 0.3
  timeout: 0
ansatz:
  _target_: aae.circuits.ansatz.Brick
  layers: 2
kernel:
  _target_: aae.costs.kernels.Identity
cost:
  _target_: aae.costs.mmd.Mmd
  weights: null
optimizer:
  _target_: aae.training.optimizers.Auto
  learning_rate: null
  schedule: null
  drop_at: null
  beta1: null
  beta2: null
gradient:
  _target_: aae.training.gradients.ParameterShift
start:
  _target_: aae.training.starts.Random
training:
  _target_: aae.plan.Training
  bases: null
  trials: 1
  steps: 1
  shots: null
  unshifted_shots: null
  total_shots: null
  race: true
  checkpoints: null
qsvd:
  _target_: aae.plan.Qsvd
  layers: null
  random_axes: false
  exact_gradients: false
  optimizer:
    _target_: aae.training.optimizers.Auto
    learning_rate: null
    schedule: null
  trials: null
  steps: null
  shots: null
  readout_shots: null
readout:
  _target_: aae.estimation.readouts.Sampling
  stderr: null
task: entropy
method: shots
seed: 0
window: 5
step: 8
shards: 1
shard: 0
fidelity: null
max_gates: null
max_depth: null
minimize: gates
connectivity: null
max_width: null
ancilla: false
effort: 1.0
batch: false
circuit: null
image: null
pixel_order: rows
white: null
max_shots: 2000000
max_usd: null
max_seconds: null
sweep_max_shots: null
sweep_max_usd: null
dry_run: false
mitigate: auto
mitigate_readout: false
devices: null
compare:
  stderr: null
  shots: null
  depth_shots: null
  native_gates: true
runs: null
resume: null
overwrite: false
plots: false
