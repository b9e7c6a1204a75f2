import cirq
import numpy as np
import pytest

from aae.circuits.connectivity import edges_of
from aae.circuits.synthesis import exact_cost
from aae.comparison import rivals
from aae.comparison.fits import Fits
from aae.comparison.requests import request_for
from aae.comparison.setup import ComparisonSetup
from aae.plan import Plan
from aae.targets.dense import dense_vector
from aae.tasks.datasets import load as datasets
from aae_backends import InputError

WINDOW = datasets.vector({"name": "paper4"})
COMPLEX = dense_vector(np.random.default_rng(0).normal(size=(8, 2)) @ [1, 1j])


def fits(data=WINDOW, **settings):
    return Fits(ComparisonSetup(data, 1000, 1000, plan=Plan(effort=0.1, **settings)))


def rival(name, edges, data=WINDOW):
    return rivals.taking_part(fits(data))[name].circuit(None, edges)


def sent(loader, edges):
    """By Cirq: the state in the order in which it is measured, and the number of CNOTs."""
    request = request_for(loader, 1)
    pairs = [sorted(q.x for q in op.qubits) for op in request.circuit.all_operations()]
    pairs = [tuple(pair) for pair in pairs if len(pair) == 2]
    assert set(pairs) <= set(edges)
    state = cirq.final_state_vector(request.circuit, qubit_order=request.qubits, dtype=complex)
    return state, len(pairs)


def fidelity(data, state):
    return abs(np.vdot(data.amplitudes, state)) ** 2


@pytest.mark.parametrize(
    ("data", "connectivity"), [(WINDOW, "line"), (WINDOW, "ring"), (COMPLEX, "line")]
)
def test_exact_synthesis_is_routed_and_read_where_its_qubits_end(data, connectivity):
    edges = edges_of(connectivity, data.qubits)
    state, gates = sent(rival("exact", edges, data), edges)
    assert fidelity(data, state) == pytest.approx(1, abs=1e-9)
    assert gates <= exact_cost(data.qubits, edges)


def test_exact_synthesis_needs_no_qiskit(monkeypatch):
    monkeypatch.setattr("aae_backends.extras.has", lambda extra: False)
    edges = edges_of("line", 4)
    state, _ = sent(rival("exact", edges), edges)
    assert fidelity(WINDOW, state) == pytest.approx(1, abs=1e-9)


def test_the_papers_circuit_has_its_size_and_loads_the_data_after_post_selection():
    state, gates = sent(rival("paper", ()), edges_of("line", 5))
    assert (len(state), gates) == (32, 32)
    assert fidelity(WINDOW, state[1::2]) == pytest.approx(0.5, abs=1e-3)


def test_the_papers_circuit_refuses_complex_data():
    with pytest.raises(InputError, match="complex"):
        rival("paper", (), COMPLEX)


@pytest.mark.parametrize("max_gates", [None, 3])
def test_our_depths_rise_to_the_target_or_the_limit(max_gates):
    edges = edges_of("line", 4)
    states, gates = zip(
        *(sent(x, edges) for x in fits(max_gates=max_gates).by_depth(edges)), strict=True
    )
    assert len(gates) >= 3 and list(gates) == sorted(set(gates))
    assert gates[-1] == 3 if max_gates else fidelity(WINDOW, states[-1]) >= 0.9999
