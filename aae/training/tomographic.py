"""Gauss–Newton on a noisy device, with the distance to the target measured by tomography.

In a few bases, a state with wrong signs looks like the target under heavy decoherence, so a stuck
trial passes for noise. The density matrix tells the two apart.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from aae.circuits.bases import probabilities
from aae.costs.least_squares import LEAST_SIGNAL, Distance, LeastSquares, Linearisation, Matching
from aae.costs.objective import Setting
from aae.estimation.tomography import Tomography
from aae.runtime.quiet_tensorflow import tf
from aae.training.slopes import Slopes
from aae_backends.counts import Counts

_STALENESS = 0.1  # the variance that a Jacobian's column gains for each squared radian moved


@dataclass(eq=False)
class _LastJacobian:
    """Its entries, its angles and a column's variance in one row, checkpointed like a variable."""

    row: np.ndarray = field(default_factory=lambda: np.empty(0))

    def numpy(self) -> np.ndarray:
        return self.row

    def assign(self, row: Any) -> None:
        self.row = np.asarray(row, float)


@dataclass(frozen=True, eq=False)
class _PooledSlopes(Slopes):
    """Slopes whose Jacobians are ``pooled`` over several steps."""

    pooled: np.ndarray

    def jacobians(self) -> list[np.ndarray]:
        return list(self.pooled)

    def gradient(self) -> Any:
        witnesses = self.seen.weights[:, None, None] * np.array(self.seen.witnesses)
        return tf.reduce_sum(tf.matmul(witnesses, self.pooled, transpose_b=True), axis=0)


@dataclass(frozen=True, eq=False)
class TomographicMatching(LeastSquares):
    """``matching`` between the target and the measured state without its decoherence.

    The shifted circuits are still read in the few bases of ``matching``.
    """

    matching: Matching
    tomography: Tomography
    variables: Sequence[Any] = field(default_factory=lambda: [_LastJacobian()])

    def __post_init__(self) -> None:
        object.__setattr__(self, "qubits", self.tomography.qubits)

    def nearby(self) -> LeastSquares:
        return replace(self, matching=self.matching.nearby())

    def settings(self, rng: np.random.Generator) -> Sequence[Setting]:
        return self.matching.settings(rng)

    def unshifted(self, settings: Sequence[Setting], shots: int) -> tuple[Sequence[Setting], int]:
        return [self.tomography.setting], self.tomography.shots_for(shots * len(settings))

    def with_earlier(self, slopes: Slopes, angles: np.ndarray) -> Slopes:
        """Near the goal the Jacobian hardly changes, and its noise is what slows the steps."""
        if self.matching.draws_bases:
            return slopes
        (last,), pooled = self.variables, np.array(slopes.jacobians())
        variance = 2**self.qubits / 2 / slopes.shifted[0].shots
        if len(last.row):
            earlier, at, (known,) = np.split(last.row, [pooled.size, -1])
            share = variance / (variance + known + _STALENESS * ((angles - at) ** 2).sum())
            pooled += share * (earlier.reshape(pooled.shape) - pooled)
            variance *= 1 - share
        last.assign(np.concatenate([pooled.ravel(), angles.ravel(), [variance]]))
        return _PooledSlopes(slopes.seen, slopes.shifted, slopes.weights, pooled)

    def assess(self, settings: Sequence[Setting], counts: Sequence[Counts]) -> Linearisation:
        seen, target = self.tomography.read(counts[0]), self.matching.target.dense()
        ideal = np.array(
            [[probabilities(v, s.name) for s in settings] for v in (seen.state, target)]
        )
        losses = ((ideal[0] ** 0.5 - ideal[1] ** 0.5) ** 2).sum(axis=1)
        # The measured slopes have lost the same share to decoherence.
        signal = np.clip(seen.weight, LEAST_SIGNAL, 1)
        measured, wanted = signal * ideal + (1 - signal) / len(target)
        error = seen.infidelity(target)
        distance = Distance(error.value, error.stderr, error.value, error.stderr)
        return self.matching.linearised(measured, wanted, 0.0, losses, distance)
