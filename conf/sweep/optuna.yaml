# @package _global_
# aae sweep=optuna task=encode method=shots max_shots=200000
# Minimises the task's objective. Add to the search space as in 'max_gates=range(4,12)'.
defaults:
  - override /hydra/sweeper: optuna

hydra:
  sweeper:
    direction: minimize
    n_trials: 20
    n_jobs: 1
    max_failure_rate: 1.0
    sampler:
      seed: 0  # so that a rerun proposes the same trials, and skips the finished ones
    params:
      optimizer.learning_rate: tag(log, interval(0.01, 0.5))
