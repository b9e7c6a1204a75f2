# @package _global_
# aae experiment=paper_naive
# The paper's baseline: the computational basis alone, which cannot see signs.
defaults:
  - paper4

ancilla: false
training: {bases: [Z]}
