"""How near the probabilities of a circuit's outcomes are to the data's, whatever the phases."""

from __future__ import annotations

import numpy as np

from aae.circuits.simulation import Simulation
from aae.targets.sparse import SparseVector
from aae.targets.target import Target


def has_listed_entries(target: Target) -> bool:
    """Whether its entries can be written down. If not, the functions below give bounds."""
    return isinstance(target, SparseVector) or target.amplitudes is not None


def classical_fidelity(simulation: Simulation) -> float | None:
    """(Σ |d_j| |ψ_j|)², or else the fidelity, which is never more. None if out of reach."""
    if simulation.fidelity is None or not has_listed_entries(simulation.target):
        return simulation.fidelity
    wanted, found = _probabilities(simulation)
    return min(1.0, float(np.sqrt(wanted * found).sum() ** 2))


def total_variation(simulation: Simulation) -> float | None:
    """½ Σ |p_j − q_j|, or else √(1 − fidelity), which is never less. None if out of reach."""
    if (fidelity := simulation.fidelity) is None:
        return None
    if not has_listed_entries(simulation.target):
        return (1 - fidelity) ** 0.5
    wanted, found = _probabilities(simulation)
    return float(np.maximum(wanted - found, 0).sum())  # what some outcomes lack, the others have


def _probabilities(simulation: Simulation) -> tuple[np.ndarray, np.ndarray]:
    """The data's and the circuit's probabilities, at the entries that the data lists.

    One ancilla is post-selected. Two need not be, so a wide circuit's are only bounded from below.
    """
    target = simulation.target
    if target.amplitudes is None:
        indices, values = target.nonzero()
        share = simulation.success if simulation.ancillas == 2 else 1.0
        return abs(values) ** 2, share * abs(simulation.amplitudes(indices.tolist())) ** 2
    found = (abs(simulation.branches()[:, simulation.ancillas == 1 :]) ** 2).sum(axis=1)
    return abs(target.amplitudes) ** 2, found / (found.sum() or 1.0)
