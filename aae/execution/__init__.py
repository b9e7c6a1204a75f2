"""How a run reaches its device: the wrappers, the budget, checkpoints and shared jobs."""
