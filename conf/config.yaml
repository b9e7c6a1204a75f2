defaults:
  - dataset: paper4
  - device: native
  - ansatz: auto
  - kernel: identity
  - cost: mmd
  - optimizer: auto
  - gradient: parameter_shift
  - start: random
  - training: default
  - qsvd: default
  - readout: sampling
  - _self_
  - experiment: null
  - sweep: null
  # aae writes its own messages to stderr.
  - override hydra/hydra_logging: none
  - override hydra/job_logging: none

task: entropy        # entropy, encode, compare or report
method: hybrid       # hybrid, shots, fit or exact
seed: 0

window: 5            # prices per window
step: 1              # distance between windows
load: returns        # or correlations, whose circuit does not grow with the window
shards: 1            # split the windows, or a batch's rows, into this many runs,
shard: 0             # of which this is one, counted from 0

fidelity: null       # the encoding's target; null chooses one
max_gates: null      # the most two-qubit gates that the encoding may use
max_depth: null      # and the most layers of them
minimize: gates      # what the fit keeps low: gates, depth, the device's error, or t gates
connectivity: null   # line, ring, all or a list of pairs; null is the device's, or a line
max_width: null      # the most qubits of a circuit on the device; a wider one is cut
ancilla: false       # carry the signs on an extra qubit, as the paper does
effort: 1.0          # scales the work that the fit spends on shortening a circuit; 0 is quick

controlled: false    # task=encode: qubit 0 is a control, and the data is loaded where it is 1
match: amplitudes    # or probabilities, which leaves the phases free
max_total_variation: null  # the most by which any event's probability may be off

batch: false         # task=encode: one circuit for the rows of a file, or the images of a folder
circuit: null        # a saved batch, onto whose circuit the rows are put
image: null          # task=encode: take the data as images, as amplitudes, frqi or mcrqi
pixel_order: rows    # or hierarchical, from coarse to fine
white: null          # the level of full brightness in frqi and mcrqi; null is 255 for 8 bits, or 1

max_shots: null      # the run's budget
max_usd: null
max_seconds: null    # of the processor, on IBM
sweep_max_shots: null  # one budget for all jobs of a sweep
sweep_max_usd: null
dry_run: false       # print jobs, shots and price, and submit nothing
mitigate: auto       # correct the entropy for a noisy device's errors; or always, or none
mitigate_readout: false  # correct all counts for readout errors

devices: null        # task=compare: which devices; null is every installed emulated QPU
compare:
  stderr: null       # the precision wanted of each fidelity; null is 0.01 on a paid device
  shots: null        # or else the shots for each; null is 1000000 on a free device
  depth_shots: null  # for each depth of ours that is tried; null is a quarter of shots
  native_gates: true # fit ours to each device's own gates, and merge every loader's
runs: null           # task=report: a folder, or a list of folders

resume: null         # continue the run or sweep in this folder
overwrite: false     # replace the run that hydra.run.dir holds
record: results      # keep the circuits and counts behind each reported number; or all, or none
plots: true          # false leaves out the figures and the page
output: table        # what goes to stdout: table, or json
quiet: false         # only warnings and errors on stderr
strict: false        # exit with status 3 if anything has not converged
wait: true           # false submits what it can to a paid device, and exits with status 4

hydra:
  job:
    name: aae
  run:
    dir: outputs/${now:%Y-%m-%d/%H-%M-%S-%f}
  sweep:
    dir: multirun/${now:%Y-%m-%d/%H-%M-%S-%f}
    subdir: ${job_folder:}
  # Hydra would write .hydra/ before we can tell whose folder it is, so each run writes its own.
  output_subdir: null
  callbacks:
    sweep_start:
      _target_: aae.tasks.sweeps.SweepStart
