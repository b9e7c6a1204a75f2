"""The O(N) cost: the Hadamard condition on its first outcome alone.

Once the magnitudes are right, |⟨0|Hⁿ|state⟩|² reaches the target's value only if all signs agree.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from aae.circuits.signs import Target, entries
from aae.costs.kernels import Identity, Kernel
from aae.costs.mmd import basis_weights, mmd_in
from aae.costs.objective import Cost, InBases, Objective, Witness, mean_witness
from aae.ranges import Checked
from aae_backends.counts import Counts


def first_hadamard_probability(target: Target) -> float:
    """(Σ d_k)²/N."""
    return float(entries(target).sum() ** 2 / 2**target.qubits)


def _is_first(trials: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    return (outcomes == 0).astype(float)


def first_outcome_gap(wanted: float, counts: Counts) -> tuple[np.ndarray, Witness]:
    """An unbiased estimate of (q(0) − p(0))², and its derivative by q."""
    first: Witness = _is_first
    if counts.correction is not None:  # mitigation mixes the outcomes, and so needs them all
        first = np.eye(1, 2 ** len(counts.qubits)).repeat(len(counts), axis=0)
    mean, square = (mean_witness(first, counts, len(counts), power)[:, 0] for power in (1, 2))
    losses = (mean - wanted) ** 2 - (square - mean**2) / max(counts.shots - 1, 1)
    slope = 2 * (mean - wanted)
    if isinstance(first, np.ndarray):
        return losses, slope[:, None] * first
    return losses, lambda trials, outcomes: slope[trials] * (outcomes == 0)


@dataclass(frozen=True)
class SingleOutcome(Checked, Cost):
    """The MMD in the computational basis, and the squared error of that one probability."""

    bases = ("Z", "X")
    needs_one_sign = True

    kernel: Kernel = Identity()
    weights: tuple[float, ...] | None = None

    def objective(
        self, target: Target, bases: Sequence[str], trials: int, rng: np.random.Generator
    ) -> Objective:
        return self.judge(target, bases)

    def judge(self, target: Target, bases: Sequence[str]) -> Objective:
        both = ("Z" * target.qubits, "X" * target.qubits)
        magnitudes = mmd_in(both[0], target, self.kernel)
        signs = partial(first_outcome_gap, first_hadamard_probability(target))
        return InBases(both, (magnitudes, signs), basis_weights(self.weights, both))
