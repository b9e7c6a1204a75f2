"""The one circuit of a batch: its gates, its symbols, and the angles that a row gives them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import pi
from typing import Any

import numpy as np

from aae.config.ranges import MAX_QUBITS
from aae.fit.batch.rows import RowFitter
from aae.fit.circuit.blocks import Blocks
from aae_backends.native.exact import state_of
from aae_backends.storage import require
from aae_backends.translation.gates import Gate


@dataclass(frozen=True, eq=False)
class BatchCircuit:
    """The fitter's shape as CNOTs and rotations, each of which takes one angle as it stands.

    The shape's CZs become CNOTs between Ry(π/2) and Ry(−π/2) on the second qubit, and the angles
    absorb those. A complex circuit begins with an Rz that sets the global phase.
    """

    fitter: RowFitter

    @property
    def qubits(self) -> int:
        return self.fitter.shape.qubits

    @property
    def is_complex(self) -> bool:
        return self.fitter.shape.is_complex

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The symbols' names. They are equally long, since Qiskit binds in alphabetical order."""
        count = self._offsets.size + self.is_complex
        return tuple(f"theta_{k:0{len(str(count - 1))}}" for k in range(count))

    def gates(self, angles: Sequence[Any]) -> tuple[Gate, ...]:
        """The gate list with these numbers or symbols."""
        shape, values = self.fitter.shape, iter(angles)

        def rotations(*qubits: int) -> list[Gate]:
            axes = ("ry", "rz")[: 1 + self.is_complex]
            return [Gate(axis, (qubit,), next(values)) for qubit in qubits for axis in axes]

        gates = [Gate("rz", (0,), next(values))] if self.is_complex else []
        gates += rotations(*range(self.qubits))
        for a, b in shape.pairs.tolist():
            gates += [Gate("ry", (b,), pi / 2)] * self.is_complex  # an Rz precedes, so it stays
            gates += [Gate("cx", (a, b)), *rotations(a, b)]
        return tuple(gates)

    def state(self, angles: np.ndarray) -> np.ndarray:
        """The amplitudes that these angles prepare, in double precision."""
        return state_of(self.gates(angles.tolist()), self.qubits)

    def fit(self, row: np.ndarray) -> np.ndarray:
        """The angles that prepare a unit vector, with its global phase, and then their fidelity."""
        angles = self._angles_of(self.fitter.fit(row).blocks)
        overlap = np.sum(row.conj() * self.state(angles))
        if self.is_complex:
            angles[0] = 2 * np.angle(overlap)
        elif overlap < 0:
            angles[0] -= np.copysign(2 * pi, angles[0])  # a full turn is −1
        return np.append(angles, min(1.0, abs(overlap) ** 2))

    def to_document(self) -> dict[str, Any]:
        """Plain JSON values, which ``from_document`` reads back."""
        fitter = self.fitter
        return {
            "qubits": self.qubits,
            "pairs": fitter.shape.pairs.tolist(),
            "starts": [blocks.angles.tolist() for blocks in fitter.starts],
            **{key: getattr(fitter, key) for key in ("exact", "effort", "seed")},
        }

    @classmethod
    def from_document(cls, stored: dict[str, Any]) -> BatchCircuit:
        """Raises a built-in error if the document is malformed."""
        qubits, starts = stored["qubits"], np.array(stored["starts"], float)
        pairs = np.array(stored["pairs"], np.int64).reshape(-1, 2)
        require(type(qubits) is int and 0 < qubits <= MAX_QUBITS, "a wrong number of qubits")
        require(all(0 <= a < b < qubits for a, b in pairs), "a malformed gate")
        shapes = [(qubits + 2 * len(pairs), axes) for axes in (1, 2)]
        require(starts.shape[1:] in shapes and np.isfinite(starts).all(), "malformed angles")
        exact, effort, seed = float(stored["exact"]), float(stored["effort"]), int(stored["seed"])
        require(0 <= exact < 1 and 0 <= effort < np.inf and seed >= 0, "wrong settings")
        blocks = tuple(Blocks(qubits, pairs, angles) for angles in starts)
        return cls(RowFitter(blocks, exact, effort, seed))

    def _angles_of(self, blocks: Blocks) -> np.ndarray:
        return np.append([0.0] * self.is_complex, blocks.angles + self._offsets)

    @cached_property
    def _offsets(self) -> np.ndarray:
        shape = self.fitter.shape
        offsets, latest = np.zeros(shape.angles.shape), list(range(self.qubits))
        for position, (a, b) in enumerate(shape.pairs.tolist()):
            offsets[latest[b], 0] += 0 if self.is_complex else pi / 2
            latest[a], latest[b] = (self.qubits + 2 * position + side for side in (0, 1))
            offsets[latest[b], 0] -= pi / 2
        return offsets
