"""A Cirq circuit that is held as a gate list, so that our own devices need not wait for Cirq.

Cirq takes a third of a millisecond to build and hash one symbolic rotation, which is longer than
an emulator takes to run it. A twirled circuit has thousands.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import cirq

from aae_backends.translation.entanglers import ENTANGLERS, cirq_gate
from aae_backends.translation.gates import Gate, lower


class ListedCircuit(cirq.FrozenCircuit):
    """The frozen circuit of gates on places in ``qubits``. Its moments are made on first use."""

    def __init__(self, gates: Iterable[Gate], qubits: Sequence[cirq.Qid]) -> None:
        reached, moments = [0] * len(qubits), list[list[Gate]]()
        for name, wires, angle in gates:  # each as early as it can be, as Cirq places it
            moment = max(reached[wires[0]], reached[wires[-1]])
            reached[wires[0]] = reached[wires[-1]] = moment + 1
            if moment == len(moments):
                moments.append([])
            moments[moment].append(Gate(name, tuple(qubits[wire] for wire in wires), angle))
        self.gates = tuple(gate for moment in moments for gate in moment)
        self._qubits = frozenset(q for q, used in zip(qubits, reached, strict=True) if used)
        self._tags = ()

    @cached_property
    def _moments(self) -> tuple[cirq.Moment, ...]:  # type: ignore[override]
        return tuple(cirq.Circuit(self.all_operations()))

    def all_operations(self) -> Iterator[cirq.Operation]:
        return (cirq_gate(gate).on(*gate.qubits) for gate in self.gates)

    def all_qubits(self) -> frozenset[cirq.Qid]:
        return self._qubits

    def __hash__(self) -> int:
        return hash(self.gates)

    def __eq__(self, other: Any) -> bool:
        if isinstance(other, ListedCircuit):
            return self.gates == other.gates
        return super().__eq__(other)


@lower.register
def _lower_listed(circuit: ListedCircuit, native: bool = False) -> list[Gate]:
    if native or not any(gate.name in ENTANGLERS for gate in circuit.gates):
        return list(circuit.gates)
    return lower(circuit.unfreeze())
