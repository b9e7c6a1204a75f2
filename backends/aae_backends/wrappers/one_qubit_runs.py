"""A request with each run of one-qubit gates as one gate.

A chip's compiler does this itself. A device that runs circuits as written would add its noise to
each of a twirl's Paulis, which about triples it.
"""

from __future__ import annotations

from dataclasses import replace
from math import pi

import cirq
import numpy as np
import sympy

from aae_backends.caching import per_circuit
from aae_backends.chips.euler import EulerAngles
from aae_backends.sampler import Request
from aae_backends.translation.entanglers import cirq_gate
from aae_backends.translation.gates import Gate
from aae_backends.translation.template import Template, template_of


def with_runs_merged(request: Request) -> Request:
    """The same unitaries, in two-qubit gates and ``cirq.PhasedXZGate``."""
    template = template_of(request)
    if all(len(gate.qubits) == 2 for gate in template.gates):
        return request
    circuit, symbols, euler_angles = _merged(request.circuit, template, request.register)
    first, tilt, last = euler_angles(template.angles(request))
    values = np.vstack([tilt, first + last, pi / 2 - first]).T / pi
    return replace(request, circuit=circuit, symbols=symbols, values=values)


@per_circuit
def _merged(
    original: cirq.FrozenCircuit, template: Template, register: tuple[cirq.Qid, ...]
) -> tuple[cirq.FrozenCircuit, tuple[str, ...], EulerAngles]:
    runs, open_runs, operations = list[list[Gate]](), dict[int, list[Gate]](), []
    for gate in template.gates:
        wire = gate.qubits[0]
        if len(gate.qubits) == 2:
            operations.append(cirq_gate(gate).on(*(register[each] for each in gate.qubits)))
            open_runs = {each: run for each, run in open_runs.items() if each not in gate.qubits}
        elif wire in open_runs:
            open_runs[wire].append(gate)
        else:
            x, z, a = (sympy.Symbol(f"{letter}{len(runs)}") for letter in "xza")
            turn = cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=a)
            operations.append(turn.on(register[wire]))
            runs.append(open_runs.setdefault(wire, [gate]))
    symbols = tuple(f"{letter}{number}" for letter in "xza" for number in range(len(runs)))
    return cirq.FrozenCircuit(operations), symbols, EulerAngles(runs)
