"""A Cirq, Qiskit or Braket circuit as the data: the same state, in no more gates."""

import cirq
import numpy as np
import pytest
from braket.circuits import Circuit
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

import aae
from aae.circuits.gates import gates_of
from aae.fit.circuit.conversion import blocks_of
from aae_backends.native.exact import state_of
from tests.reference import pairs, simulate

QUICK = {"method": "fit", "effort": 0}


def brickwork(qubits, layers, seed, axes=(cirq.ry, cirq.rz)):
    rng, line = np.random.default_rng(seed), cirq.LineQubit.range(qubits)
    circuit = cirq.Circuit()
    for layer in range(layers):
        circuit.append(axis(rng.uniform(-3, 3))(qubit) for axis in axes for qubit in line)
        circuit.append(map(cirq.CNOT, line[layer % 2 :: 2], line[layer % 2 + 1 :: 2]))
    return circuit


@settings(max_examples=8)
@given(st.integers(2, 6), st.integers(1, 4), st.integers(0, 99), st.sampled_from([0, 0.02]))
def test_a_circuit_comes_back_in_phase_and_no_longer(qubits, layers, seed, effort):
    circuit = brickwork(qubits, layers, seed)
    encoding = aae.encode(circuit, method="fit", fidelity=1, effort=effort)
    np.testing.assert_allclose(simulate(encoding.circuit), simulate(circuit), atol=1e-5)
    assert encoding.two_qubit_gates <= len(pairs(circuit))


@given(st.integers(1, 4), st.integers(0, 99))
def test_any_gates_become_blocks_of_the_same_state(qubits, seed):
    line, domain = cirq.LineQubit.range(qubits), {cirq.H: 1, cirq.X: 1, cirq.T: 1, cirq.CZ: 2}
    circuit = brickwork(qubits, 1, seed, [cirq.rx])
    circuit += cirq.testing.random_circuit(line, 6, 0.9, domain | {cirq.CNOT: 2}, seed)
    state = state_of(blocks_of(gates_of(circuit), qubits).gates(range(qubits)), qubits)
    assert abs(np.vdot(state, simulate(circuit, qubits))) == pytest.approx(1)


def test_each_sdk_gets_its_own_state_vector_back():
    ours = QuantumCircuit(3, global_phase=0.4)
    ours.ry(0.7, 0), ours.cx(0, 2), ours.h(1), ours.cp(0.5, 1, 0), ours.swap(0, 1)
    wanted = Statevector(ours).data
    ours.measure_all()
    found = aae.encode(ours, fidelity=1, **QUICK).to_qiskit()
    np.testing.assert_allclose(Statevector(found).data, wanted, atol=1e-5)

    theirs = Circuit().ry(0, 0.7).cnot(0, 2).h(1).cphaseshift(1, 0, 0.5).t(2)
    found = aae.encode(theirs, fidelity=1, **QUICK).to_braket()
    np.testing.assert_allclose(found.to_unitary()[:, 0], theirs.to_unitary()[:, 0], atol=1e-5)


def test_an_exact_preparation_is_shortened():
    circuit = QuantumCircuit(6)
    circuit.prepare_state(np.exp(-(np.linspace(-2, 2, 64) ** 2)), normalize=True)
    encoding = aae.encode(circuit, effort=0)
    assert encoding.two_qubit_gates <= 8
    assert abs(Statevector(circuit).inner(Statevector(encoding.to_qiskit()))) ** 2 >= 0.99


@pytest.mark.parametrize("qubits", [13, 26])
def test_a_wide_circuit_loses_the_gates_that_do_nothing(qubits):
    needed, idle = brickwork(qubits, 3, 0, [cirq.ry]), brickwork(qubits, 2, 1, [cirq.ry])
    encoding = aae.encode(needed + idle + cirq.inverse(idle), method="fit", effort=0.005)
    assert encoding.converged and encoding.two_qubit_gates <= len(pairs(needed))


def test_a_sparse_state_of_a_hundred_qubits_keeps_its_gates():
    circuit = QuantumCircuit(100)
    circuit.ry(1, 0), circuit.cx(range(99), range(1, 100)), circuit.x(0)
    encoding = aae.encode(circuit, **QUICK)
    assert encoding.two_qubit_gates == 99
    np.testing.assert_allclose(encoding.amplitudes([1, 2**100 - 2]), [np.cos(0.5), np.sin(0.5)])


def test_a_circuit_without_one_state_is_refused(monkeypatch):
    qubit = cirq.LineQubit(0)
    with pytest.raises(aae.InputError, match="after measuring"):
        aae.encode(cirq.Circuit(cirq.H(qubit), cirq.measure(qubit), cirq.X(qubit)))
    monkeypatch.setattr("aae.targets.prepared._MOST_LOST", -1.0)  # as if bonds were cut
    with pytest.raises(aae.InputError, match="too entangled"):
        aae.encode(brickwork(26, 2, 0))
