# @package _global_
# aae experiment=paper8
# The paper's protocol on eight stocks: ten trials at each of two depths.
defaults:
  - paper4
  - override /dataset: paper8

ansatz: {layers: [12, 13]}
training: {steps: 400, checkpoints: [200, 250, 300, 350]}
qsvd: {layers: 12}
