"""The states of quimb, TeNPy and Aer, against each library's own state vector."""

from unittest import mock

import numba
import numpy as np
import pytest
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from tenpy.algorithms.exact_diag import get_full_wavefunction
from tenpy.networks.mps import MPS
from tenpy.networks.site import SpinHalfSite

from aae import MatrixProductState
from aae.readers.vectors.read import as_vector
from aae.targets import chains
from aae_backends import mps
from tests.readers.samples import refusal

with mock.patch.object(numba.config, "DISABLE_JIT", True):  # compiling takes 12 s, for tiny arrays
    import quimb
    import quimb.tensor as qtn


def values(data):
    target = as_vector(data)
    return target.recover(target.dense())


def random_state(sites=5, **options):
    return qtn.MPS_rand_state(sites, 3, seed=2, dtype=complex, **options)


def circuit(kind):
    made = kind(4)
    made.h(0)
    made.ry(0.7, 3)
    made.cx(0, 2)
    made.cx(3, 0)
    return made


def after_a_toffoli():
    made = circuit(qtn.CircuitMPS)
    made.ccx(0, 3, 1)  # which leaves the tensors stored out of order
    return made.psi


def scaled():
    state = random_state() * 7
    state.equalize_norms_(1.0)
    return state


@pytest.mark.parametrize(
    "make",
    [
        random_state,
        scaled,
        after_a_toffoli,
        lambda: random_state().flip(),
        lambda: random_state(cyclic=True),
        lambda: random_state().gate(quimb.hadamard(), 1),
        lambda: random_state().gate(quimb.CNOT(), (3, 1)),
        lambda: random_state().gate(quimb.CNOT(), (1, 2), contract=True),
        lambda: qtn.MPS_computational_state("0110"),
        lambda: qtn.PEPS.rand(2, 2, 2, seed=0),
        lambda: circuit(qtn.CircuitMPS),
        lambda: circuit(qtn.CircuitPermMPS).psi,
        lambda: circuit(qtn.Circuit).psi,
    ],
)
def test_quimb(make):
    state = make()
    np.testing.assert_allclose(values(state), np.ravel(state.to_dense()), atol=1e-9)


def test_a_wide_state_of_quimb_stays_a_chain():
    state = random_state(40).flip().gate(quimb.hadamard(), 7)
    bits = np.random.default_rng(0).integers(2, size=(1, 40))
    target = as_vector(state)
    ours = mps.amplitudes(target.tensors(), bits)[0] * target.norm
    assert ours == pytest.approx(state.amplitude(bits[0]), rel=1e-8, abs=0)
    assert "contract='swap+split'" in refusal(
        as_vector, random_state(40).gate(quimb.CNOT(), (3, 9))
    )
    assert (
        as_vector(random_state(40).gate(quimb.CNOT(), (3, 9), contract="swap+split")).qubits == 40
    )


def test_a_wrong_reading_is_noticed(monkeypatch):
    read, state = chains._chain_of, random_state()
    monkeypatch.setattr(chains, "_chain_of", lambda *given: [a.T for a in read(*given)[::-1]])
    np.testing.assert_allclose(values(state), state.to_dense().ravel(), atol=1e-9)


def test_what_is_no_state_of_qubits_is_refused():
    for network in (qtn.MPO_rand(3, 2, seed=0), random_state(3, phys_dim=3)):
        assert "to_dense()" in refusal(as_vector, network)
        assert as_vector(network.to_dense()).norm > 0


@pytest.mark.parametrize("conserve", [None, "Sz"])
def test_tenpy(conserve):
    site = SpinHalfSite(conserve)
    state = MPS.from_singlets(site, 5, [(0, 2), (1, 4)], lonely=[3], unit_cell_width=5)
    truth = get_full_wavefunction(state)
    np.testing.assert_allclose(values(state), truth, atol=1e-12)
    if conserve is None:
        tensors = [state.get_B(i).transpose(["p", "vR", "vL"]) for i in range(5)]
        np.testing.assert_allclose(values(MatrixProductState(tensors)), truth, atol=1e-12)
    endless = MPS.from_product_state([site], ["up"], bc="infinite", unit_cell_width=1)
    assert "bc='finite'" in refusal(as_vector, endless)


@pytest.mark.parametrize("qubits", [1, 2, 5])
def test_aer_keeps_the_order_of_qiskit(qubits):
    made = random_circuit(qubits, 6, max_operands=min(qubits, 2), seed=3).decompose(reps=4)
    truth = Statevector(made).data
    made.save_matrix_product_state(label="state")
    saved = AerSimulator(method="matrix_product_state").run(made).result().data()["state"]
    for data in (saved, MatrixProductState(saved)):
        assert abs(np.vdot(values(data), truth)) == pytest.approx(1)
