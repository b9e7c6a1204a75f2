"""A circuit as a gate list: a sequence of ``Gate(name, qubits, angle)`` on numbered qubits.

The elementary gates are rx, ry, rz, h, x, z, cx and cz. A list may also hold the ``ENTANGLERS``
that some devices run as one gate: ``zz`` with an angle θ, which is exp(−iθ ZZ/2), ``sqrt_iswap``
and ``sqrt_iswap_inv``. ``elementary`` spells them exactly, for code that knows the eight alone.
"""

from __future__ import annotations

from collections.abc import Iterable

import cirq

from aae_backends.translation.entanglers import ENTANGLERS, cirq_gate, elementary
from aae_backends.translation.gates import Gate, lower

__all__ = ["ENTANGLERS", "Gate", "circuit_of", "elementary", "gates_of", "is_known", "moved"]


def gates_of(circuit: cirq.AbstractCircuit, native: bool = False) -> tuple[Gate, ...]:
    """The gate list of a circuit on line qubits. ``native`` keeps the ``ENTANGLERS`` whole."""
    gates = lower(circuit, native)
    return tuple(gate._replace(qubits=tuple(q.x for q in gate.qubits)) for gate in gates)


def circuit_of(gates: Iterable[Gate]) -> cirq.Circuit:
    """The circuit, on line qubits, of a gate list."""
    return cirq.Circuit(cirq_gate(gate).on(*map(cirq.LineQubit, gate.qubits)) for gate in gates)


def moved(gates: Iterable[Gate], places: Iterable[int]) -> tuple[Gate, ...]:
    """The gates with qubit i on ``places[i]``."""
    place = tuple(map(int, places))
    return tuple(gate._replace(qubits=tuple(place[q] for q in gate.qubits)) for gate in gates)


def inverse(gates: Iterable[Gate]) -> list[Gate]:
    """The elementary gates that undo these."""
    return [Gate(name, on, angle and -angle) for name, on, angle in elementary(gates)][::-1]


def is_known(gate: Gate) -> bool:
    """Whether it has a known name, and the angle and the number of qubits that go with that."""
    try:
        return cirq.num_qubits(cirq_gate(gate)) == len(gate.qubits)
    except KeyError:
        return False
