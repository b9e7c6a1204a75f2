import cirq
import numpy as np
import pytest
from braket.devices import LocalSimulator
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import Statevector

import aae
from aae.circuits.amplification import amplify
from aae.circuits.gates import circuit_of
from aae_backends.translation.gates import Gate

DATA = np.array([3, -4, 12, 1, -2, 5, -7, 2]) / 252**0.5


def simulated(circuit):
    return circuit.final_state_vector(dtype=np.complex128)


def ancilla_form(qubits, seed, pairs=None):
    """Any circuit will do: the amplitudes after one round are known for all of them."""
    rng = np.random.default_rng(seed)
    gates = []
    for pair in 2 * (pairs or [(q, q + 1) for q in range(qubits - 1)]):
        gates += [Gate("ry", (q,), rng.uniform(0, 6)) for q in pair] + [Gate("cx", pair)]
    return (*gates, Gate("h", (qubits - 1,)))


def cnots(gates):
    return [gate.qubits for gate in gates if len(gate.qubits) == 2]


@pytest.fixture(scope="module")
def exact():
    return aae.encode(DATA, method="fit", ancilla=True, fidelity=1, effort=0.01)


@pytest.mark.parametrize(
    "state_in",
    [
        lambda e: simulated(e.circuit),
        lambda e: Statevector(e.to_qiskit()).data,
        lambda e: LocalSimulator().run(e.to_braket().state_vector(), shots=0).result().values[0],
    ],
    ids=["cirq", "qiskit", "braket"],
)
def test_an_exact_state_succeeds_with_certainty_in_each_sdk(exact, state_in):
    assert np.sum(np.abs(state_in(exact)[1::2]) ** 2) == pytest.approx(0.5, abs=1e-5)
    kept = state_in(exact.amplified())[3::4]
    assert np.sum(np.abs(kept) ** 2) >= 1 - 1e-9
    np.testing.assert_allclose(kept, DATA, atol=1e-5)


def test_the_amplified_encoding_describes_itself_and_survives_saving(exact, tmp_path):
    exact.amplified().save(tmp_path / "e.json")
    loaded = aae.load(tmp_path / "e.json")
    assert (loaded.qubits, loaded.ancillas) == (5, 2)
    assert min(loaded.fidelity, loaded.success_probability) >= 1 - 1e-9
    np.testing.assert_allclose(loaded.state(), DATA, atol=1e-5)
    assert loaded.amplified().circuit == exact.amplified().circuit


def test_the_fidelity_of_an_inexact_state_counts_the_failures_too():
    """A given ansatz uses the ancilla, where the search might leave it idle and never fail."""
    rough = aae.encode(DATA, method="fit", ancilla=True, ansatz="brick", max_gates=3).amplified()
    branches = simulated(rough.circuit).reshape(8, 4)
    assert rough.fidelity == pytest.approx(DATA @ (branches @ branches.T.conj()).real @ DATA)
    assert rough.success_probability < 1 - 1e-6


@given(st.integers(2, 8), st.integers(0, 99))
def test_any_state_gets_the_amplitudes_of_one_grover_round(qubits, seed):
    gates = ancilla_form(qubits, seed)
    before = simulated(circuit_of(gates))[1::2] / 2**0.5
    sine = np.linalg.norm(before)
    after = simulated(circuit_of(amplify(gates, qubits)))[3::4]
    np.testing.assert_allclose(after, before / sine * np.sin(3 * np.arcsin(sine)), atol=1e-10)


@pytest.mark.parametrize("qubits", [2, 3, 4, 5, 6, 31])
def test_the_gates_are_real_on_a_line_and_linear_in_number(qubits):
    gates = ancilla_form(qubits, 0)
    amplified = amplify(gates, qubits)
    assert {gate.name for gate in amplified} <= {"ry", "h", "x", "z", "cx", "cz"}
    assert {abs(a - b) for a, b in cnots(amplified)} == {1}
    assert len(cnots(amplified)) <= 3 * len(cnots(gates)) + 20 * qubits - 31


def test_further_edges_shorten_the_circuit_and_leave_the_state():
    gates = ancilla_form(5, 1)
    on_line, shorter = amplify(gates, 5), amplify(gates, 5, ((0, 2), (1, 3), (2, 4), (3, 5)))
    assert len(cnots(shorter)) == len(cnots(on_line)) - 24
    cirq.testing.assert_allclose_up_to_global_phase(
        simulated(circuit_of(shorter)), simulated(circuit_of(on_line)), atol=1e-10
    )


def test_gates_that_cannot_reach_the_ancilla_run_once():
    *body, last = ancilla_form(4, 2)
    plain, longer = amplify((*body, last), 4), amplify((*body, Gate("cz", (0, 1)), last), 4)
    assert len(cnots(longer)) == len(cnots(plain)) + 1
