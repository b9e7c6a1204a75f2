# @package _global_
# aae sweep=slurm hydra.launcher.partition=NAME 'seed=range(100)'
# One array task per job. The sweep's folder and the Python environment must be on a file
# system that the nodes share.
defaults:
  - override /hydra/launcher: submitit_slurm

hydra:
  launcher:
    cpus_per_task: 1
    mem_gb: 4
    timeout_min: 240
    max_num_timeout: 3  # a job that runs out of time is requeued, and goes on from its checkpoint
