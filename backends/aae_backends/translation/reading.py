"""A user's Cirq, Qiskit or Braket circuit as elementary gates on qubit numbers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from aae_backends.errors import InputError

# Cirq and the other SDKs are imported on use, since ``is_circuit`` is asked of all data.

_CIRCUIT_CLASSES = {"cirq": "AbstractCircuit", "qiskit": "QuantumCircuit", "braket": "Circuit"}
_PHASE_UP_TO = 10  # qubits of one operation whose phase is found from its matrix, of 16 MB
_REMEDY = "Give a circuit of gates alone, with numbers for all its parameters."


class ReadCircuit(NamedTuple):
    """The circuit is exp(i ``phase``) times ``gates``, which are rx, ry, rz, h, x, z, cx and cz.

    Qubit 0 is the most significant bit of an index in the state vector that the circuit's own SDK
    gives. So it is Qiskit's last qubit, and the least that a Cirq or Braket circuit acts on.
    """

    gates: tuple[Any, ...]
    qubits: int
    phase: float


def is_circuit(value: Any) -> bool:
    """Whether ``read_circuit`` takes it. No SDK is imported to find out."""
    return _sdk_of(value) is not None


def read_circuit(circuit: Any) -> ReadCircuit:
    """The circuit without its barriers, first resets and last measurements.

    Anything else that is not a gate with numeric parameters is refused by name.
    """
    sdk = _sdk_of(circuit)
    if sdk is None:
        raise InputError(f"Expected a Cirq, Qiskit or Braket circuit, not {circuit!r}.")
    found = {"cirq": _from_cirq, "qiskit": _from_qiskit, "braket": _from_braket}[sdk](circuit)
    if not found.qubits:
        raise InputError("The circuit has no qubits, so it prepares no state. Add a gate.")
    return found


def _sdk_of(value: Any) -> str | None:
    kinds = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(value).__mro__}
    return next((sdk for sdk, name in _CIRCUIT_CLASSES.items() if (sdk, name) in kinds), None)


def _refuse_parameters(names: Any) -> None:
    if names := sorted(map(str, names)):
        listed = ", ".join(names[:3]) + ", …" * (len(names) > 3)
        raise InputError(f"The circuit has parameters without values: {listed}. Bind them first.")


def _gates_among(steps: list[tuple[str, Any, Any]]) -> Iterator[Any]:
    """The operations of kind "gate" among (kind, qubits, operation), if the others do nothing."""
    touched, measured = set[Any](), set[Any]()
    for kind, qubits, operation in steps:
        if kind == "measure":
            measured.update(qubits)
        elif measured.intersection(qubits):
            raise InputError(f"The circuit acts on a qubit after measuring it. {_REMEDY}")
        elif kind == "gate":
            touched.update(qubits)
            yield operation
        elif kind != "reset" or touched.intersection(qubits):
            raise InputError(f"The circuit holds {kind}, so it prepares no one state. {_REMEDY}")


def _from_cirq(circuit: Any) -> ReadCircuit:
    import cirq

    from aae_backends.translation.gates import lower, quiet_cirq

    def kind(operation: Any) -> str:
        if isinstance(operation.gate, cirq.MeasurementGate | cirq.ResetChannel):
            return "measure" if cirq.is_measurement(operation) else "reset"
        return "gate" if cirq.has_unitary(operation) else str(operation)

    def small(operation: Any) -> bool:
        is_wide = len(operation.qubits) > _PHASE_UP_TO and cirq.has_unitary(operation)
        return not is_wide and not isinstance(operation.untagged, cirq.CircuitOperation)

    _refuse_parameters(cirq.parameter_names(circuit))
    number = {qubit: place for place, qubit in enumerate(sorted(circuit.all_qubits()))}
    gates, phase = [], 0.0
    with quiet_cirq():
        parts = cirq.decompose(list(circuit.all_operations()), keep=small, on_stuck_raise=None)
        for operation in _gates_among([(kind(part), part.qubits, part) for part in parts]):
            if not number.keys() >= set(operation.qubits):
                raise InputError(f"{operation} needs ancilla qubits. Add them to the circuit.")
            lowered = lower(cirq.Circuit(operation))
            gates += [g._replace(qubits=tuple(number[q] for q in g.qubits)) for g in lowered]
            phase += _dropped_phase(operation, lowered) if small(operation) else 0.0
    return ReadCircuit(tuple(gates), len(number), phase)


def _dropped_phase(operation: Any, lowered: list[Any]) -> float:
    """The global phase by which a Cirq operation differs from the gates that spell it."""
    import cirq

    from aae_backends.translation.entanglers import cirq_gate

    spelt = cirq.Circuit(cirq_gate(gate).on(*gate.qubits) for gate in lowered)
    column = spelt.final_state_vector(qubit_order=operation.qubits, dtype=np.complex128)
    return float(np.angle(np.vdot(column, cirq.unitary(operation)[:, 0])))


def _from_qiskit(circuit: Any) -> ReadCircuit:
    from qiskit import transpile
    from qiskit.exceptions import QiskitError

    from aae_backends.translation.gates import FIXED, ROTATIONS, Gate

    _refuse_parameters(circuit.parameters)
    basis, width = [*ROTATIONS, *FIXED], circuit.num_qubits
    try:  # level 0 moves no qubit
        plain = transpile(circuit, basis_gates=basis, optimization_level=0)
    except QiskitError as error:
        cause = str(error).splitlines()[0][:200]
        raise InputError(f"Qiskit cannot write the circuit in gates: {cause} {_REMEDY}") from None
    steps = []
    for step in plain.data:
        if step.name not in ("barrier", "delay"):
            qubits = tuple(width - 1 - plain.find_bit(qubit).index for qubit in step.qubits)
            gate = Gate(step.name, qubits, float(*step.params) if step.name in ROTATIONS else None)
            steps.append(("gate" if step.name in basis else step.name, qubits, gate))
    return ReadCircuit(tuple(_gates_among(steps)), width, float(plain.global_phase))


def _from_braket(circuit: Any) -> ReadCircuit:
    """Read a Braket circuit by way of Cirq, which takes a matrix of any uncommon gate."""
    import cirq
    from braket.circuits import Gate
    from braket.circuits.compiler_directive import CompilerDirective
    from scipy.linalg import fractional_matrix_power

    _refuse_parameters(circuit.parameters)
    common = {"CNot": cirq.CNOT, "CZ": cirq.CZ, "CCNot": cirq.CCNOT, "CSwap": cirq.CSWAP}
    common |= {"Swap": cirq.SWAP, "Reset": cirq.ResetChannel()}
    operations = [cirq.reset(cirq.LineQubit(int(qubit))) for qubit in circuit.qubits]  # idle too
    for step in circuit.instructions:
        operator, name = step.operator, type(step.operator).__name__
        targets, controls = (
            [cirq.LineQubit(int(qubit)) for qubit in qubits]
            for qubits in (step.target, step.control)
        )
        if isinstance(operator, CompilerDirective):
            continue
        if name == "Measure":
            gate: Any = cirq.MeasurementGate(len(targets), "m")
        elif name in common and step.power == 1:
            gate = common[name]
        elif isinstance(operator, Gate):
            matrix = fractional_matrix_power(operator.to_matrix(), step.power)
            gate = cirq.MatrixGate(matrix) if targets else cirq.GlobalPhaseGate(matrix[0, 0])
        else:
            raise InputError(f"The circuit holds {name}, so it prepares no one state. {_REMEDY}")
        values = list(step.control_state.as_tuple) if controls else None
        operations.append(gate.on(*targets).controlled_by(*controls, control_values=values))
    return _from_cirq(cirq.Circuit(operations))
