"""Gauss–Newton on a noisy device, with the distance to the target measured by tomography.

In a few bases, a state with wrong signs looks like the target under heavy decoherence, so a stuck
trial passes for noise. The density matrix tells the two apart.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from aae.circuits.bases import probabilities
from aae.costs.least_squares import LEAST_SIGNAL, Distance, LeastSquares, Linearisation, Matching
from aae.costs.objective import Setting
from aae.estimation.tomography import Tomography
from aae_backends.counts import Counts


@dataclass(frozen=True, eq=False)
class TomographicMatching(LeastSquares):
    """``matching`` between the target and the measured state without its decoherence.

    The shifted circuits are still read in the few bases of ``matching``.
    """

    matching: Matching
    tomography: Tomography

    def __post_init__(self) -> None:
        object.__setattr__(self, "qubits", self.tomography.qubits)

    def nearby(self) -> LeastSquares:
        return replace(self, matching=self.matching.nearby())

    def settings(self, rng: np.random.Generator) -> Sequence[Setting]:
        return self.matching.settings(rng)

    def unshifted(self, settings: Sequence[Setting], shots: int) -> tuple[Sequence[Setting], int]:
        return [self.tomography.setting], self.tomography.shots_for(shots * len(settings))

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
