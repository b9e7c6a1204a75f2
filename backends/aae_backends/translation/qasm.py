"""Cirq to OpenQASM text, without a vendor SDK."""

from __future__ import annotations

from collections.abc import Sequence

import cirq
import numpy as np

from aae_backends.errors import InputError
from aae_backends.translation.entanglers import ENTANGLERS, elementary
from aae_backends.translation.gates import Gate, global_phase, lower_onto

_HEADERS = {
    2: 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{width}];',
    3: 'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{width}] q;',
}


def to_qasm(circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid], version: int = 2) -> str:
    """The circuit with ``q[0]`` as ``qubits[-1]``, the least significant bit.

    Angles read back as the same floats. OpenQASM 2 has no global phase, and drops it.
    """
    if version not in (2, 3):
        raise InputError(f"The OpenQASM version must be 2 or 3, not {version!r}.")
    if symbols := sorted(cirq.parameter_names(circuit)):
        raise InputError(f"The circuit has the free symbols {symbols}. Resolve them first.")
    gates = lower_onto(circuit, list(qubits)[::-1], native=True)
    return _program(gates, len(qubits), version, global_phase(circuit) if version == 3 else 0)


def measured_program(gates: Sequence[Gate], width: int, measured: Sequence[int]) -> str:
    """OpenQASM 3 of gates on wires, in which ``q[0]`` is the last wire and ``c[0]`` the last read.

    An angle that is text is written as it stands.
    """
    mirrored = [gate._replace(qubits=tuple(width - 1 - w for w in gate.qubits)) for gate in gates]
    reads = (f"c[{bit}] = measure q[{width - 1 - w}];\n" for bit, w in enumerate(measured[::-1]))
    return f"{_program(mirrored, width, 3, 0)}bit[{len(measured)}] c;\n{''.join(reads)}"


def _program(gates: Sequence[Gate], width: int, version: int, phase: float) -> str:
    lines = [_HEADERS[version].format(width=width)]
    lines += [_definition(name) for name in ENTANGLERS if any(g.name == name for g in gates)]
    if phase:
        lines.append(f"gphase({_real(phase)});")
    for gate in gates:
        lines.append(_statement(gate._replace(qubits=tuple(f"q[{w}]" for w in gate.qubits))))
    return "\n".join(lines) + "\n"


def _definition(name: str) -> str:
    """Neither version's standard library has the native entanglers."""
    gate = Gate(name, ("a", "b"), "theta" if name == "zz" else None)
    body = " ".join(map(_statement, elementary([gate])))
    return f"gate {_statement(gate).removesuffix(';')} {{ {body} }}"


def _statement(gate: Gate) -> str:
    name, qubits, angle = gate
    argument = "" if angle is None else f"({angle if isinstance(angle, str) else _real(angle)})"
    return f"{name}{argument} {', '.join(qubits)};"


def _real(number: float) -> str:
    """OpenQASM 2 wants a decimal point, which ``repr(1e-05)`` lacks."""
    return np.format_float_positional(number, trim="0")
