"""Cirq to OpenQASM text, without a vendor SDK."""

from __future__ import annotations

from collections.abc import Sequence

import cirq
import numpy as np

from aae_backends.errors import InputError
from aae_backends.translation.gates import global_phase, lower_onto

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
    lines = [_HEADERS[version].format(width=len(qubits))]
    if version == 3 and (phase := global_phase(circuit)):
        lines.append(f"gphase({_real(phase)});")
    for name, wires, angle in lower_onto(circuit, list(qubits)[::-1]):
        argument = "" if angle is None else f"({_real(angle)})"
        lines.append(f"{name}{argument} {', '.join(f'q[{wire}]' for wire in wires)};")
    return "\n".join(lines) + "\n"


def _real(number: float) -> str:
    """OpenQASM 2 wants a decimal point, which ``repr(1e-05)`` lacks."""
    return np.format_float_positional(number, trim="0")
