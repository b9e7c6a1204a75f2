"""A circuit of each SDK is read as gates that prepare that SDK's own state vector."""

import cirq
import numpy as np
import pytest
import sympy
from braket.circuits import Circuit, FreeParameter
from braket.devices import LocalSimulator
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector

from aae_backends.errors import InputError
from aae_backends.native.exact import state_of
from aae_backends.translation.reading import is_circuit, read_circuit

a, b, c = cirq.LineQubit(2), cirq.LineQubit(5), cirq.LineQubit(9)


def state(circuit):
    read = read_circuit(circuit)
    return np.exp(1j * read.phase) * state_of(read.gates, read.qubits)


def qiskit_with(*steps):
    circuit = QuantumCircuit(2, 2)
    for name, *arguments in steps:
        getattr(circuit, name)(*arguments)
    return circuit


@pytest.mark.parametrize("seed", range(4))
def test_random_circuits_keep_their_index_order_and_global_phase(seed):
    ours = cirq.testing.random_circuit([c, a, b], 8, 0.9, random_state=seed)
    assert np.allclose(state(ours), ours.final_state_vector(dtype=np.complex128))
    theirs = random_circuit(4, 4, seed=seed)
    assert np.allclose(state(theirs), Statevector(theirs).data)


def test_cirq_subcircuits_matrices_and_phases():
    inner = cirq.FrozenCircuit(cirq.H(a), cirq.T(a), cirq.ISWAP(a, c) ** 0.3)
    circuit = cirq.Circuit(
        cirq.CircuitOperation(inner, repetitions=2, use_repetition_ids=False),
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=1))(c, b),
        cirq.global_phase_operation(1j),
        cirq.Y(a).controlled_by(b, c),
    )
    wanted = circuit.final_state_vector(dtype=np.complex128)
    assert np.allclose(state(circuit + cirq.measure(a, b)), wanted)


def test_braket_modifiers_and_gaps_between_qubits():
    circuit = Circuit().h(1).v(4).cnot(1, 7).gphase(0.4).xy(4, 7, 0.3).ms(1, 4, 0.1, 0.2, 0.5)
    circuit.ry(7, 0.8, control=[4, 1], control_state="01").x(1, power=0.5).ccnot(7, 1, 4).ecr(7, 1)
    wanted = LocalSimulator().run(circuit.copy().state_vector()).result().values[0]
    assert np.allclose(state(Circuit().add_verbatim_box(circuit).measure([1, 4])), wanted)


def test_first_resets_barriers_and_last_measurements_are_left_out():
    circuit = qiskit_with(("initialize", [0, 0.6, 0.8j, 0]), ("barrier",), ("measure", 0, 0))
    assert np.allclose(state(circuit), [0, 0.6, 0.8j, 0])


@pytest.mark.parametrize(
    "circuit, cause",
    [
        (cirq.Circuit(), "no qubits"),
        (cirq.Circuit(cirq.ry(sympy.Symbol("t"))(a)), "without values: t"),
        (cirq.Circuit(cirq.measure(a), cirq.X(a)), "after measuring"),
        (cirq.Circuit(cirq.depolarize(0.1)(a)), "depolarize"),
        (cirq.Circuit(cirq.measure(a, key="m"), cirq.X(b).with_classical_controls("m")), "holds"),
        (qiskit_with(("ry", Parameter("t"), 0)), "without values: t"),
        (qiskit_with(("h", 0), ("reset", 0)), "holds reset"),
        (qiskit_with(("measure", 0, 0), ("cx", 0, 1)), "after measuring"),
        (Circuit().ry(0, FreeParameter("t")), "without values: t"),
        (Circuit().h(0).bit_flip(0, 0.1), "BitFlip"),
    ],
)
def test_what_prepares_no_one_state_is_refused(circuit, cause):
    assert is_circuit(circuit)
    with pytest.raises(InputError, match=cause):
        read_circuit(circuit)
