# @package _global_
# aae experiment=smoke device=aer
# A few steps on one window: shows that a device works, and is far too short to converge.
defaults:
  - override /ansatz: brick
  - override /gradient: spsa

method: shots
step: 8
ansatz: {layers: 1}
gradient: {directions: 2}
training: {trials: 2, steps: 4, shots: 50, unshifted_shots: 200, race: false}
qsvd: {layers: 1, trials: 1, steps: 3, shots: 50, readout_shots: 2000}
