"""The Sinkhorn divergence: entropic optimal transport, at a price of 1 for each bit flipped."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aae.circuits.bases import probabilities
from aae.costs.mmd import JudgedByMmd
from aae.costs.objective import Assessment, FixedBases, Objective, Setting
from aae.targets.target import Target
from aae_backends.counts import Counts

_TOLERANCE = 1e-4  # on a potential's change in one iteration, in units of ε
_ITERATIONS = 2000  # bounds the time where a small ε makes the iteration slow


def potentials(q: np.ndarray, p: np.ndarray, gibbs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """f and g with OT(q, p) = ε(q·f + p·g), on every outcome, by Sinkhorn's iteration."""
    u = np.ones_like(q)
    for _ in range(_ITERATIONS):
        v = 1 / ((q * u) @ gibbs)
        u, before = 1 / ((p * v) @ gibbs), u
        if np.abs(u / before - 1).max() < _TOLERANCE:
            break
    return np.log(u), np.log(v)


def own_potential(q: np.ndarray, gibbs: np.ndarray) -> np.ndarray:
    """f with OT(q, q) = 2ε q·f. Averaging the iterates makes this case converge in a few steps."""
    u = np.ones_like(q)
    for _ in range(_ITERATIONS):
        u, before = np.sqrt(u / ((q * u) @ gibbs)), u
        if np.abs(u / before - 1).max() < _TOLERANCE:
            break
    return np.log(u)


@dataclass(frozen=True)
class Sinkhorn(JudgedByMmd):
    """OT(q, p) − OT(q, q)/2 − OT(p, p)/2, where ``epsilon`` weighs the entropy of the plan."""

    max_qubits = 10  # an N×N matrix

    epsilon: float = 0.5

    def objective(
        self, target: Target, bases: Sequence[str], trials: int, rng: np.random.Generator
    ) -> Objective:
        return _Transport(target, bases, self.epsilon)


class _Transport(FixedBases):
    """All bases and trials iterate as one array."""

    def __init__(self, target: Target, bases: Sequence[str], epsilon: float) -> None:
        super().__init__(bases)
        outcomes, self._epsilon = np.arange(2**target.qubits), epsilon
        self._gibbs = np.exp(np.bitwise_count(outcomes[:, None] ^ outcomes) / -float(epsilon))
        self._wanted = np.array([probabilities(target.dense(), basis) for basis in bases])[:, None]
        self._own = own_potential(self._wanted, self._gibbs)

    def assess(self, settings: Sequence[Setting], counts: Sequence[Counts]) -> Assessment:
        # Mitigated frequencies can be negative, and a mass cannot.
        q = np.maximum([each.frequencies() for each in counts], 0)
        q /= q.sum(axis=-1, keepdims=True)
        f, g = potentials(q, self._wanted, self._gibbs)
        witnesses = self._epsilon * (f - own_potential(q, self._gibbs))
        losses = (q * witnesses + self._epsilon * self._wanted * (g - self._own)).sum(axis=-1)
        return Assessment.of(zip(losses, witnesses, strict=True))
