# @package _global_
# aae sweep=costs
# Every cost with every start, on the paper's windows, at the same shots for each encoding.
# To vary something else, fix those two: cost=mmd start=random kernel=identity,hamming
hydra:
  sweeper:
    params:
      method: shots
      training.total_shots: 5000000
      plots: false
      cost: glob(*)
      start: glob(*)
