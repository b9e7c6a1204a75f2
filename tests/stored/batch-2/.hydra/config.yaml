dataset:
  name: file
  path: rows.csv
  column: null
  tickers: null
  exclude: null
  start: null
  end: null
  returns: false
  gaps: refuse
  duplicates: refuse
  flat: refuse
  layout: null
  date_order: null
  sparse: false
  qubits: null
  encoding: null
  separator: null
  decimal: null
  header: null
  sheet: null
device:
  _target_: aae_backends.native.sampler.NativeSampler
ansatz:
  _target_: null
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
  trials: null
  steps: null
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
task: encode
method: hybrid
seed: 0
window: 5
step: 1
shards: 1
shard: 0
fidelity: null
max_gates: null
max_depth: null
minimize: gates
connectivity: null
max_width: null
ancilla: false
effort: 0
batch: true
circuit: null
image: null
pixel_order: rows
white: null
max_shots: null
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
