"""The two-qubit gates that some devices run natively, and their exact form in CNOTs.

``zz`` by the angle θ is exp(−iθ ZZ/2). ``sqrt_iswap`` is exp(iπ (XX + YY)/8), and
``sqrt_iswap_inv`` is its inverse.
"""

from __future__ import annotations

from collections.abc import Iterable
from math import pi
from typing import Any

import cirq
import sympy

from aae_backends.translation.gates import (
    FIXED,
    PHASE_GATES,
    ROTATIONS,
    SQRT_ISWAPS,
    Gate,
    zz_in_cnots,
)

ENTANGLERS = ("zz", *SQRT_ISWAPS)


def zz(angle: Any) -> cirq.Gate:
    """exp(−iθ ZZ/2) in Cirq, for a number or a SymPy expression θ."""
    half_turns = angle / (sympy.pi if isinstance(angle, sympy.Expr) else pi)
    return cirq.ZZPowGate(exponent=half_turns, global_shift=-0.5)


def elementary(gates: Iterable[Gate]) -> list[Gate]:
    """The same unitary, with two CNOTs for each of the ``ENTANGLERS``, and Rz for S and T.

    Only that last changes the global phase: by minus half the angle of each.
    """
    return [part for gate in gates for part in _parts(as_rotation(gate))]


def as_rotation(gate: Gate) -> Gate:
    """S or T as Rz. Any other gate stays."""
    if gate.name not in PHASE_GATES:
        return gate
    return Gate("rz", gate.qubits, pi * PHASE_GATES[gate.name].exponent)


def _parts(gate: Gate) -> list[Gate]:
    if gate.name == "zz":
        return zz_in_cnots(gate.qubits, gate.angle)
    if gate.name not in SQRT_ISWAPS:
        return [gate]
    # Between CNOTs, X on the control is XX and Z on the target is ZZ, which rx turns into YY.
    a, b = gate.qubits[:1], gate.qubits[1:]
    angle, cnot = -pi / 4 if gate.name == "sqrt_iswap" else pi / 4, Gate("cx", gate.qubits)
    return [
        *(Gate("rx", a, pi / 2), Gate("rx", b, pi / 2)),
        *(cnot, Gate("rx", a, angle), Gate("rz", b, angle), cnot),
        *(Gate("rx", a, -pi / 2), Gate("rx", b, -pi / 2)),
    ]


def cirq_gate(gate: Gate) -> cirq.Gate:
    """The Cirq gate for any gate that a gate list may hold; else a ``KeyError``."""
    if gate.angle is None:
        return (FIXED | SQRT_ISWAPS | PHASE_GATES)[gate.name]
    return zz(gate.angle) if gate.name == "zz" else ROTATIONS[gate.name](gate.angle)
