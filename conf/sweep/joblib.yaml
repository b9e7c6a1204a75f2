# @package _global_
# aae sweep=joblib device=native,aer seed=0,1,2
# One job per core of this machine. With fewer (hydra.launcher.n_jobs), each gets more threads.
defaults:
  - override /hydra/launcher: joblib

hydra:
  launcher:
    n_jobs: -1
    batch_size: "1"
