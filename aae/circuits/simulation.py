"""What a gate list prepares and how near that is to a target, at any width."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from aae.circuits.gates import Gate, elementary
from aae.config.ranges import MAX_QUBITS
from aae.targets.prepared import PreparedState, TooEntangled
from aae.targets.target import Target
from aae_backends.errors import InputError
from aae_backends.native.exact import state_of

_VECTOR_IS_QUICKER_UP_TO = 16  # qubits, whose state vector takes milliseconds, and tensors longer


@dataclass(frozen=True, eq=False)
class Simulation:
    """``gates`` on the target's qubits and then ``ancillas``; the data is where those read 1."""

    gates: Sequence[Gate]
    target: Target
    ancillas: int = 0

    def branches(self) -> np.ndarray:
        """The whole state, with a column for each value of the ancillas."""
        if self.target.qubits > MAX_QUBITS:
            raise InputError(
                f"A state of {self.target.qubits} qubits is too large to write down; the limit is "
                f"{MAX_QUBITS}. Use amplitudes(indices) for chosen points, or sample(shots)."
            )
        return state_of(elementary(self.gates), self._qubits).reshape(-1, 2**self.ancillas)

    @cached_property
    def overlaps(self) -> np.ndarray:
        """⟨target|branch⟩ for each value of the ancillas."""
        if self._wide is None:
            return self.target.overlap(self.branches())
        return np.array([self.target.wide_overlap(self._wide, t) for t in range(2**self.ancillas)])

    @cached_property
    def success(self) -> float:
        """How often all ancillas read 1."""
        if not self.ancillas:
            return 1.0
        if self._wide is None:
            return float((np.abs(self.branches()[:, -1]) ** 2).sum())
        return self._wide.ending_in_ones(self.ancillas)

    @property
    def fidelity(self) -> float | None:
        """The fidelity with the target, with one ancilla post-selected; None if out of reach."""
        try:
            weights = np.abs(self.overlaps) ** 2
        except TooEntangled:
            return None
        found = weights[1] / (self.success or 1.0) if self.ancillas == 1 else weights.sum()
        return min(1.0, float(found))

    def amplitudes(self, indices: Sequence[int]) -> np.ndarray:
        """The amplitudes of the data's qubits, where the ancillas read 1."""
        if self._wide is None:
            found = self.branches()[list(indices), -1]
        else:
            found = self._wide.amplitudes([(index + 1 << self.ancillas) - 1 for index in indices])
        return found / (self.success**0.5 or 1.0)

    def sample(self, shots: int, rng: np.random.Generator) -> list[int]:
        """Outcomes of the data's qubits, of runs in which the ancillas read 1."""
        if self._wide is None:
            weights = np.abs(self.branches()[:, -1]) ** 2
            return rng.choice(len(weights), shots, p=weights / weights.sum()).tolist()
        return self._wide.sample(shots, rng, self.ancillas)

    @property
    def _qubits(self) -> int:
        return self.target.qubits + self.ancillas

    @cached_property
    def _wide(self) -> PreparedState | None:
        """None where the state vector serves better."""
        qubits = self.target.qubits
        if qubits <= _VECTOR_IS_QUICKER_UP_TO or self.target.amplitudes is not None:
            return None
        state = PreparedState(elementary(self.gates), self._qubits)
        return None if qubits <= MAX_QUBITS and not state.is_sparse else state
