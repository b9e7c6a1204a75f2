"""Cirq to Qiskit, gate by gate, with symbols kept."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from math import pi
from typing import TYPE_CHECKING, Any

import sympy

from aae_backends.errors import InputError
from aae_backends.extras import require
from aae_backends.translation.gates import SQRT_ISWAPS, Gate, global_phase, lower_onto

if TYPE_CHECKING:
    import cirq
    from qiskit import QuantumCircuit

QISKIT_NAMES = {"zz": "rzz", "xx": "rxx", "prx": "r"}  # where they are not ours


def to_qiskit(circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid]) -> QuantumCircuit:
    """The circuit with Cirq's state vector over ``qubits``, so ``qubits[-1]`` is Qiskit's 0.

    Each symbol becomes a ``Parameter`` of the same name.
    """
    if find_spec("qiskit") is None:  # an export needs no Aer, which the extra also has
        require("qiskit", "Export to Qiskit")
    gates = lower_onto(circuit, list(qubits)[::-1], native=True)
    parameters: dict[str, Any] = {}
    result = qiskit_circuit(
        (gate._replace(angle=_expression(gate.angle, parameters)) for gate in gates), len(qubits)
    )
    result.global_phase = _expression(global_phase(circuit), parameters)
    return result


def qiskit_circuit(gates: Iterable[Gate], width: int) -> QuantumCircuit:
    """Gates on integer wires, with angles that Qiskit understands, as a circuit."""
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import XXPlusYYGate

    circuit = QuantumCircuit(width)
    for name, wires, angle in gates:
        if name in SQRT_ISWAPS:
            circuit.append(XXPlusYYGate(-pi / 2 if name == "sqrt_iswap" else pi / 2), wires)
        else:
            angles = () if angle is None else angle if isinstance(angle, tuple) else (angle,)
            getattr(circuit, QISKIT_NAMES.get(name, name))(*angles, *wires)
    return circuit


def _expression(angle: Any, parameters: dict[str, Any]) -> Any:
    from qiskit.circuit import Parameter

    if not isinstance(angle, sympy.Expr):
        return angle
    if not angle.free_symbols:
        return float(angle)
    if isinstance(angle, sympy.Symbol):
        return parameters.setdefault(angle.name, Parameter(angle.name))
    first, *rest = (_expression(argument, parameters) for argument in angle.args)
    if isinstance(angle, sympy.Add | sympy.Mul):
        for term in rest:
            first = first + term if isinstance(angle, sympy.Add) else first * term
        return first
    if isinstance(angle, sympy.Pow):
        return first ** rest[0]
    if isinstance(angle, sympy.sin | sympy.cos | sympy.tan | sympy.exp | sympy.log):
        return getattr(first, type(angle).__name__)()
    raise InputError(f"Qiskit has no form of the angle {angle}. Resolve its symbols first.")
