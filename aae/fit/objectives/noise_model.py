"""What a circuit's shape costs on a device, quickly enough to be asked at every move."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from aae.fit.circuit import layers
from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.problem import FitProblem
from aae_backends.native.jit import kernel
from aae_backends.native.lanes import aligned_zeros

_SAMPLES_PER_WEIGHT = 2  # twice the unknowns, so that least squares averages
_LONGEST = 1.5  # of the sample circuits, relative to the size of interest


@dataclass(frozen=True)
class NoiseModel:
    """Minus the log of the share of fidelity kept, as a weighted sum of a shape's features."""

    edges: np.ndarray
    weights: np.ndarray

    @classmethod
    def fitted(
        cls,
        kept: Callable[[Blocks], float],
        problem: FitProblem,
        gates: int,
        rng: np.random.Generator,
    ) -> NoiseModel:
        """The model nearest to the slower estimate ``kept``, on random circuits around a size."""
        edges, qubits = problem.edge_array, problem.qubits
        features, costs = [], []
        for _ in range(_SAMPLES_PER_WEIGHT * (len(edges) + 2 * qubits + 1)):
            size = rng.integers(1, int(_LONGEST * max(gates, qubits)))
            pairs = rng.choice(edges, size, p=rng.dirichlet(np.ones(len(edges))))
            features.append(_counted(pairs, edges, qubits))
            costs.append(-np.log(kept(problem.random(pairs, rng))))
        return cls(edges, nnls(np.array(features), np.array(costs), maxiter=100 * len(costs))[0])

    def kept(self, blocks: Blocks) -> float:
        return float(np.exp(-_counted(blocks.pairs, self.edges, blocks.qubits) @ self.weights))


def _counted(pairs: np.ndarray, edges: np.ndarray, qubits: int) -> np.ndarray:
    early, late = layers.earliest(pairs, qubits), layers.remaining(pairs, qubits)
    return _features(pairs, edges, qubits, early.max(initial=0) + 1 - early, late)


@kernel
def _features(
    pairs: np.ndarray, edges: np.ndarray, qubits: int, early: np.ndarray, late: np.ndarray
) -> np.ndarray:
    """The gates on each edge, a constant, and the layers for which each qubit is in use.

    Those are counted twice: for gates that run as early as they can, and as late.
    """
    features = aligned_zeros(len(edges) + 1 + 2 * qubits, np.float64)
    features[len(edges)] = 1
    for k in range(len(pairs) - 1, -1, -1):
        a, b = min(pairs[k, 0], pairs[k, 1]), max(pairs[k, 0], pairs[k, 1])
        for edge in range(len(edges)):
            features[edge] += edges[edge, 0] == a and edges[edge, 1] == b
        for qubit in (a, b):
            features[-1 - 2 * qubit], features[-2 - 2 * qubit] = early[k], late[k]
    return features
