"""The O(N) cost: the Hadamard condition on its first outcome alone (Eq. 24).

For a real state a, that outcome has the probability q_H(0) = (Σ a_j)²/N. It reaches (Σ |a_j|)²/N
only if all signs agree. The paper compares it with the target's (Σ d_j)²/N. Once the magnitudes
are right that is the same condition, but before then a wrong sign can be made up for by slightly
wrong magnitudes, and training stalls there. So we compare it with the measured magnitudes.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aae.config.ranges import Checked
from aae.costs.mmd import basis_weights, is_pointwise
from aae.costs.objective import Assessment, Cost, FixedBases, Objective, Setting
from aae.targets.target import Target
from aae_backends.counts import Counts
from aae_backends.errors import InputError

SOFTENING = 0.03  # in units of 1/N; keeps the derivatives finite where a probability is zero


def magnitude_error(q: np.ndarray, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Σ (q − p)²/(q + p), which is quadratic in each amplitude's error, and its derivative."""
    soft = SOFTENING / len(p)
    total = q + p + soft
    return ((q - p) ** 2 / total).sum(axis=-1), 1 - ((2 * p + soft) / total) ** 2


def magnitude_sum(q: np.ndarray, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Σ √q, softened so that it is still exact at q = p, and its derivative."""
    soft = SOFTENING / len(p)
    scale = np.sqrt(p).sum() / (p / np.sqrt(p + soft)).sum()
    return scale * (q / np.sqrt(q + soft)).sum(axis=-1), scale * (q / 2 + soft) / (q + soft) ** 1.5


def signed_sum(first: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """|Σ a_j| = √(N q_H(0)), and its derivative, which is capped near zero."""
    return np.sqrt(size * first), size / 2 / np.sqrt(np.maximum(size * first, SOFTENING / size))


@dataclass(frozen=True)
class SingleOutcome(Checked, Cost):
    """A cost on the magnitudes and on one outcome of the Hadamard basis.

    ``weights`` are those of the magnitudes' error and of (Σ |a_j| − |Σ a_j|)².
    """

    bases = ("Z", "X")
    needs_one_sign = True
    shot_factor = 4

    weights: tuple[float, ...] = (2.0, 1.0)

    def judge(self, target: Target, bases: Sequence[str]) -> Objective:
        both = ("Z" * target.qubits, "X" * target.qubits)
        return _FirstOutcome(both, target.dense() ** 2, basis_weights(self.weights, both))

    def target_for(self, data: Target) -> Target:
        target = super().target_for(data)
        if is_pointwise(target):
            entries = len(target.nonzero()[0])
            raise InputError(
                f"This cost watches one outcome, which for {entries} sparse entries on "
                f"{target.qubits} qubits has a probability of at most "
                f"{entries / 2**target.qubits:.1g}. Use cost=mmd."
            )
        return target


class _FirstOutcome(FixedBases):
    def __init__(self, bases: Sequence[str], wanted: np.ndarray, weights: np.ndarray) -> None:
        super().__init__(bases)
        self.wanted, self.weights = wanted, weights

    def assess(self, settings: Sequence[Setting], counts: Sequence[Counts]) -> Assessment:
        q, hadamard = (np.maximum(each.frequencies(), 0) for each in counts)
        error, error_slope = magnitude_error(q, self.wanted)
        unsigned, unsigned_slope = magnitude_sum(q, self.wanted)
        signed, signed_slope = signed_sum(hadamard[:, 0], len(self.wanted))
        lost = unsigned - signed  # twice the sum of the amplitudes with the wrong sign
        # The second term depends on both bases, and a witness is weighted as its own basis is.
        ratio = self.weights[1] / self.weights[0]
        in_z = error_slope + ratio * 2 * lost[:, None] * unsigned_slope
        in_x = np.zeros_like(hadamard)
        in_x[:, 0] = -2 * lost * signed_slope
        return Assessment.of([(error, in_z), (lost**2, in_x)], self.weights)
