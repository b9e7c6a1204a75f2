"""The circuits that the fit searches: a rotation on every qubit, then two-qubit blocks.

A block is a CZ followed by a rotation on each of its qubits. A rotation is Ry, and then Rz if the
target is complex. No further gate would add freedom, and CZ is a CNOT up to the neighbouring Ry's,
so a block has no direction to choose. A device's own gate takes the place of CZ as two of them.
"""

from __future__ import annotations

from cmath import phase
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import atan2, cos, pi, sin

import numpy as np

from aae.circuits.synthesis import with_cnots
from aae.fit.circuit import layers
from aae.fit.circuit.entanglers import CNOT, Entangler
from aae_backends.translation.gates import Gate

Pairs = Sequence[Sequence[int]] | np.ndarray


@dataclass(frozen=True, eq=False)
class Blocks:
    """``angles`` has a row per rotation: one for each qubit, then two after each CZ."""

    qubits: int
    pairs: np.ndarray
    angles: np.ndarray
    entangler: Entangler = CNOT

    @classmethod
    def random(
        cls,
        qubits: int,
        pairs: Pairs,
        is_complex: bool,
        rng: np.random.Generator,
        entangler: Entangler = CNOT,
    ) -> Blocks:
        empty = cls(
            qubits, np.empty((0, 2), np.int64), np.zeros((qubits, 1 + is_complex)), entangler
        )
        blocks = empty.inserted(0, pairs)
        return blocks.with_angles(rng.uniform(-pi, pi, blocks.angles.shape))

    def __len__(self) -> int:
        return len(self.pairs)

    @property
    def is_complex(self) -> bool:
        return self.angles.shape[1] == 2

    @cached_property
    def depth(self) -> int:
        """The two-qubit depth."""
        return layers.depth(self.pairs, self.qubits)

    @property
    def czs(self) -> np.ndarray:
        """The qubits of each CZ."""
        return np.repeat(self.pairs, 2, axis=0) if self.entangler.inner else self.pairs

    @property
    def wires(self) -> np.ndarray:
        """The qubit of each rotation."""
        return np.concatenate([np.arange(self.qubits), self.czs.ravel()])

    @property
    def held(self) -> np.ndarray:
        """The rows whose Ry angle belongs to the entangler, and may not change."""
        sides = [side for side, angle in enumerate(self.entangler.inner) if angle is not None]
        if not sides:
            return _NO_ROWS
        return (np.arange(self.qubits, len(self.angles), 4)[:, None] + sides).ravel()

    def row(self, position: int) -> int:
        """The first row of a block's angles."""
        return self.qubits + 2 * self.entangler.czs * position

    def with_angles(self, values: np.ndarray) -> Blocks:
        """With new angles, but for the held ones."""
        angles = values.reshape(self.angles.shape)
        if self.entangler.inner:
            angles = angles.copy()
            angles[self.held, 0] = self.angles[self.held, 0]
        return Blocks(self.qubits, self.pairs, angles, self.entangler)

    def inserted(self, position: int, pairs: Pairs, ry: float = 0.0) -> Blocks:
        """With new blocks before block ``position``, whose rotations are Ry(``ry``)."""
        row, new = self.row(position), np.array(pairs, np.int64).reshape(-1, 2)
        angles = np.zeros((len(new), 2 * self.entangler.czs, self.angles.shape[1]))
        angles[:, :, 0] = [*(angle or 0.0 for angle in self.entangler.inner), ry, ry]
        rows = angles.reshape(-1, angles.shape[2])
        return Blocks(
            self.qubits,
            np.concatenate([self.pairs[:position], new, self.pairs[position:]]),
            np.concatenate([self.angles[:row], rows, self.angles[row:]]),
            self.entangler,
        )

    def without(self, position: int, z: Sequence[int] = (0, 0)) -> Blocks:
        """With one gate removed. A CZ may be replaced by Z on the qubits that ``z`` marks."""
        row, end = self.row(position), self.row(position + 1)
        angles, wires = self.angles.copy(), self.wires
        for side in (0, 1):
            earlier = (wires[:row] == wires[row + side]).nonzero()[0]
            if z[side]:  # Z negates every rotation on its way back to |0⟩
                angles[earlier, 0] *= -1
            if self.entangler.inner:  # the inner Ry goes with the gate, and its Rz stays
                angles[earlier[-1], 1:] += angles[row + side, 1:]
            _merge(angles, earlier, angles[end - 2 + side])
        return Blocks(
            self.qubits,
            np.concatenate([self.pairs[:position], self.pairs[position + 1 :]]),
            np.concatenate([angles[:row], angles[end:]]),
            self.entangler,
        )

    def turned(self, position: int, qubit: int, angle: float) -> Blocks:
        """With a further Ry on a qubit, just before block ``position``."""
        angles, rotation = self.angles.copy(), np.array([angle, 0.0])
        earlier = (self.wires[: self.row(position)] == qubit).nonzero()[0]
        _merge(angles, earlier, rotation[: angles.shape[1]])
        return Blocks(self.qubits, self.pairs, angles, self.entangler)

    def then(self, later: Blocks, first: int) -> Blocks:
        """This circuit and then another, whose qubit 0 is this one's qubit ``first``."""
        angles, wires = self.angles.copy(), self.wires
        for qubit in range(later.qubits):
            _merge(angles, np.flatnonzero(wires == first + qubit), later.angles[qubit])
        pairs = np.vstack([self.pairs, later.pairs + first])
        angles = np.vstack([angles, later.angles[later.qubits :]])
        return Blocks(self.qubits, pairs, angles, self.entangler)

    def layered(self) -> Blocks:
        """The same circuit, with its blocks in the order of their earliest layers."""
        order = layers.earliest(self.pairs, self.qubits).argsort(kind="stable")
        first, rest = self.angles[: self.qubits], self.angles[self.qubits :]
        rest = rest.reshape(len(self), 2 * self.entangler.czs, first.shape[1])[order]
        angles = np.concatenate([first, rest.reshape(-1, first.shape[1])])
        return Blocks(self.qubits, self.pairs[order], angles, self.entangler)

    def gates(self, places: Sequence[int]) -> list[Gate]:
        """As a gate list, with qubit i on ``places[i]``."""

        def rotations(on: Sequence[int], rows: list[list[float]], skip: int = 0) -> list[Gate]:
            return [
                Gate(name, (qubit,), angle)
                for qubit, row in zip(on, rows, strict=False)
                for name, angle in list(zip(("ry", "rz"), row, strict=False))[skip:]
            ]

        angles = self.angles.tolist()
        gates = rotations(places, angles[: self.qubits])
        for position, pair in enumerate(self.pairs.tolist()):
            a, b = on = [places[qubit] for qubit in pair]
            rows = angles[self.row(position) : self.row(position + 1)]
            gates += self.entangler.gates(a, b, [row[0] for row in rows[:-2]])
            gates += rotations(on, rows[:-2], skip=1) + rotations(on, rows[-2:])
        return with_cnots(gates)


_NO_ROWS = np.empty(0, np.int64)


def _merge(angles: np.ndarray, earlier: np.ndarray, rotation: np.ndarray) -> None:
    """Absorb a rotation into the last of the ``earlier`` ones on its qubit, in place."""
    last = earlier[-1]
    if len(rotation) == 1:
        angles[last, 0] += rotation[0]
        return
    # Ry(c) Rz(b) Ry(a) = Rz(after) Ry(middle) Rz(before), and Rz(before) passes back over a CZ.
    (a, b), c = (angles[last] / 2).tolist(), rotation[0] / 2
    top = complex(cos(b) * cos(a + c), -sin(b) * cos(a - c))
    bottom = complex(cos(b) * sin(a + c), sin(b) * sin(a - c))
    after, before = phase(bottom) - phase(top), -phase(bottom) - phase(top)
    angles[last] = 2 * atan2(abs(bottom), abs(top)), after + rotation[1]
    if len(earlier) > 1:
        angles[earlier[-2], 1] += before
