"""The state of a circuit that is too wide for a state vector."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from aae_backends import mps
from aae_backends.counts import INT64_UP_TO
from aae_backends.errors import InputError

_MOST_ENTRIES = 2**13  # of a state that is followed entry by entry
_CUTOFF = 1e-22  # the weight that each gate may drop, so that amplitudes keep ten digits
_MOST_LOST = 1e-12  # the weight that a simulation may lose and still count as exact
_NEGLIGIBLE = 1e-11  # an amplitude that is left of a cancellation by rounding


class TooEntangled(InputError):
    """No matrix product state within ``mps.MAX_BOND`` holds the circuit's state."""


@dataclass(frozen=True, eq=False)
class PreparedState:
    """What elementary ``gates`` make of |0…0⟩: its entries if they are few, or else its tensors."""

    gates: Sequence[Any]
    qubits: int

    @cached_property
    def tensors(self) -> mps.Tensors:
        tensors, lost = mps.run(self.gates, self.qubits, cutoff=_CUTOFF, give_up_at=_MOST_LOST)
        if lost > _MOST_LOST:
            raise TooEntangled(
                f"The circuit's state is too entangled to simulate on {self.qubits} qubits: it "
                f"needs bonds above {mps.MAX_BOND}. Sample the circuit on a device instead."
            )
        return tensors

    @property
    def is_sparse(self) -> bool:
        return self.entries is not None

    def amplitudes(self, indices: Sequence[int]) -> np.ndarray:
        """The amplitudes at these indices."""
        if self.entries is None:
            return mps.amplitudes(self.tensors, mps.bits_of(indices, self.qubits))
        return np.array([self.entries.get(int(index), 0.0) for index in indices])

    def ending_in_ones(self, count: int) -> float:
        """The probability that the last ``count`` qubits all read 1."""
        if self.entries is None:
            return mps.overlap(self._branch(count), self.tensors).real
        return sum(self._weights(count).values())

    def sample(self, shots: int, rng: np.random.Generator, ones: int = 0) -> list[int]:
        """The outcomes of all but the last ``ones`` qubits, given that those read 1."""
        if self.entries is None:
            bits = mps.sample(self._branch(ones), shots, rng)
            return mps.indices_of(bits[:, : self.qubits - ones])
        indices, weights = zip(*self._weights(ones).items(), strict=True)
        return [
            indices[k] for k in rng.choice(len(indices), shots, p=np.array(weights) / sum(weights))
        ]

    def _branch(self, ones: int) -> mps.Tensors:
        kept = self.qubits - ones
        return self.tensors[:kept] + [tensor * [[0], [1]] for tensor in self.tensors[kept:]]

    def _weights(self, ones: int) -> dict[int, float]:
        entries = (self.entries or {}).items()
        return {i >> ones: abs(value) ** 2 for i, value in entries if (i + 1) % 2**ones == 0}

    @cached_property
    def entries(self) -> dict[int, Any] | None:
        """The amplitudes that are not 0, by index; None if they are ever too many.

        They are held as ``pairs`` for the two values of one ``bit``, at the ``rows`` of the other
        bits. A run of gates on one qubit then needs no search for the partner of an entry.
        """
        rows = np.zeros(1, np.int64 if self.qubits <= INT64_UP_TO else object)
        pairs, bit = np.array([[1.0, 0.0]]), 1
        for name, on, angle in self.gates:
            *controls, target = (1 << self.qubits - 1 - int(qubit) for qubit in on)
            control = sum(controls)
            if name == "cx" and bit not in (control, target):
                rows[rows & control != 0] ^= target
                continue
            if target != bit:
                indices, values = _listed(rows, pairs, bit)
                if len(indices) > _MOST_ENTRIES:
                    return None
                rows, row_of = np.unique(indices & ~target, return_inverse=True)
                pairs, bit = np.zeros((len(rows), 2), values.dtype), target
                pairs[row_of, (indices & target != 0).astype(int)] = values
            turned = pairs @ mps.matrix_of(name, angle).T
            pairs = np.where((rows & control != 0)[:, None], turned, pairs) if control else turned
        indices, values = _listed(rows, pairs, bit)
        return dict(zip(indices.tolist(), values.tolist(), strict=True))


def _listed(rows: np.ndarray, pairs: np.ndarray, bit: int) -> tuple[np.ndarray, np.ndarray]:
    """The indices and the values of those amplitudes in ``pairs`` that are not negligible."""
    indices, values = np.concatenate([rows, rows | bit]), pairs.T.ravel()
    is_kept = abs(values) > _NEGLIGIBLE
    return indices[is_kept], values[is_kept]
