"""A sparse state on its way to |0…0⟩, and the gates that have acted on it so far."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from aae.circuits.routing import Neighbours, by_parity
from aae_backends.mps import matrix_of
from aae_backends.sampler import Edges
from aae_backends.translation.gates import Gate

# A gate on one qubit: ("ry" or "rz", angle), ("z", None), or ("cx" or "cz", path). The last two
# are controlled by the parity of a path of qubits, which ends beside the qubit.
Step = tuple[str, Any]


class Entries:
    """``values`` at the rows of ``bits``. ``neighbours`` links the qubits that are not yet free."""

    def __init__(self, bits: np.ndarray, values: np.ndarray, edges: Edges) -> None:
        self.bits, self.values = bits.copy(), values
        self.gates: list[Gate] = []
        self.depths = [0] * bits.shape[1]
        self.neighbours = Neighbours(edges, bits.shape[1])

    def parity(self, path: Sequence[int], bits: np.ndarray) -> np.ndarray:
        return np.bitwise_xor.reduce(bits[:, path], axis=1).view(bool)

    def cx(self, control: int, target: int) -> None:
        self.bits[:, target] ^= self.bits[:, control]
        self._record([Gate("cx", (control, target))])

    def paired(self, qubit: int) -> tuple[np.ndarray, np.ndarray]:
        """The distinct rows of the other qubits' bits, and this qubit's two amplitudes at each."""
        others = self.bits.copy()
        others[:, qubit] = 0
        packed = np.ascontiguousarray(np.packbits(others, axis=1))
        keys = packed.view(f"V{packed.shape[1]}")[:, 0]
        _, first, row_of = np.unique(keys, return_index=True, return_inverse=True)
        pairs = np.zeros((len(first), 2), self.values.dtype)
        pairs[row_of, self.bits[:, qubit]] = self.values
        return others[first], pairs

    def apply(self, qubit: int, steps: Iterable[Step], rows: np.ndarray, pairs: np.ndarray) -> None:
        """Apply gates to one qubit, whose amplitudes ``pairs`` change in place."""
        for name, argument in steps:
            if name in ("cx", "cz"):
                is_on = self.parity(argument, rows)
                pairs[is_on] = pairs[is_on] @ matrix_of(name)
                self._record(by_parity(name, argument, qubit))
            else:
                pairs[:] = pairs @ matrix_of(name, argument).T
                self.gates.append(Gate(name, (qubit,), argument))

    def release(self, qubit: int, rows: np.ndarray, pairs: np.ndarray) -> None:
        """Take out a qubit that has the same value at every entry, and leave it at 0."""
        if abs(pairs[0, 1]) > abs(pairs[0, 0]):
            self.apply(qubit, [("ry", np.pi)], rows, pairs)
        self.bits, self.values = rows, pairs[:, 0]
        self.neighbours.remove(qubit)

    def free(self, qubit: int, steps: Iterable[Step] = ()) -> None:
        """Apply gates that make a qubit constant, and take it out."""
        rows, pairs = self.paired(qubit)
        self.apply(qubit, steps, rows, pairs)
        self.release(qubit, rows, pairs)

    def _record(self, gates: list[Gate]) -> None:
        for a, b in (gate.qubits for gate in gates):
            self.depths[a] = self.depths[b] = max(self.depths[a], self.depths[b]) + 1
        self.gates += gates
