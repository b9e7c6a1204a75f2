# @package _global_
# aae sweep=submitit_local seed=0,1,2
# A process per job on this machine, launched as on a cluster: a rehearsal for sweep=slurm.
defaults:
  - override /hydra/launcher: submitit_local

hydra:
  launcher:
    timeout_min: 1440
  sweeper:
    # Without a limit, submitit starts every job at once.
    max_batch_size: ${cores:}
