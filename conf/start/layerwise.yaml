# Train a shallow circuit first, and deepen it.
_target_: aae.training.starts.Layerwise
stages: 3
