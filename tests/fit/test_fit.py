from functools import partial

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import aae
from aae.circuits.connectivity import edges_of, line
from aae.circuits.gates import circuit_of
from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.dense import DenseProblem
from aae.fit.problems.problem import GateLimits
from aae.fit.vector import state
from aae.fit.vector.staircase import staircase
from aae_backends.native.exact import infidelity_goal
from tests.reference import fidelity, pairs, random_vector, simulate, unit


def fit(data, effort=0.02, **settings):
    return aae.encode(data, method="fit", effort=effort, **settings)


def problem(target, target_loss=1e-9):
    qubits, is_complex = len(target).bit_length() - 1, np.iscomplexobj(target)
    goal = infidelity_goal(target, is_complex, np.float64)
    return DenseProblem(
        goal=goal, qubits=qubits, is_complex=is_complex, edges=line(qubits), target_loss=target_loss
    )


@given(st.integers(2, 6), st.integers(0, 99), st.booleans())
def test_blocks_mean_the_same_to_the_engine_and_to_cirq(qubits, seed, is_complex):
    rng, target = np.random.default_rng(seed), random_vector(qubits, seed, is_complex)
    blocks = Blocks.random(qubits, [rng.permutation(qubits)[:2] for _ in range(5)], is_complex, rng)
    expected = 1 - fidelity(target, circuit_of(blocks.gates(range(qubits))))
    assert problem(target).loss(blocks) == pytest.approx(expected)
    assert problem(target).loss(blocks.inserted(3, [(0, 1), (0, 1)])) == pytest.approx(expected)


@pytest.mark.parametrize("is_complex", [False, True])
def test_removing_a_block_keeps_its_rotations(is_complex):
    blocks = Blocks.random(
        3, [(0, 1), (1, 2), (0, 1), (1, 2)], is_complex, np.random.default_rng(0)
    )
    q, expected = cirq.LineQubit.range(3), cirq.Circuit()
    for row, (wire, angles) in enumerate(zip(blocks.wires, blocks.angles, strict=True)):
        if row >= 3 and row % 2:
            pair = [q[i] for i in blocks.pairs[(row - 3) // 2]]
            expected.append(cirq.Z(pair[1]) if row == 7 else cirq.CZ(*pair))
        expected.append(g(a)(q[wire]) for g, a in zip((cirq.ry, cirq.rz), angles, strict=False))
    found = circuit_of(blocks.without(2, (False, True)).gates(range(3)))
    assert fidelity(simulate(expected), found) == pytest.approx(1)


def test_the_tensor_network_start_finds_a_matrix_product_state():
    target = unit(np.sin(np.arange(256) * 0.37 + 1))  # bond dimension 2
    found = staircase(target, 2, GateLimits(), problem(target), np.random.default_rng(0))
    assert len(found) <= 13 and found.loss < 1e-6


def test_sparse_data_has_no_plateau():
    target = np.zeros(2**13)
    target[[77, 1500, 4242, 8000]] = 1, -2, 1.5, 1
    encoding = fit(target)
    assert fidelity(target, encoding.circuit) >= 0.99 and encoding.two_qubit_gates < 120


@pytest.mark.parametrize("graph", ["line", "ring", "all", [[0, 2], [1, 2], [2, 3], [3, 9]]])
@pytest.mark.parametrize("is_complex", [False, True])
def test_any_vector_on_any_graph_beats_exact_synthesis(graph, is_complex):
    target = random_vector(4, 1, is_complex)
    encoding = fit(target, fidelity=0.9999, connectivity=graph)
    allowed = edges_of(graph, 4) if isinstance(graph, str) else [(0, 2), (1, 2), (2, 3)]
    assert set(pairs(encoding.circuit)) <= set(allowed)
    assert encoding.converged and fidelity(target, encoding.circuit) >= 0.9999
    assert len(pairs(encoding.circuit)) == encoding.two_qubit_gates < 2**4 - 4 - 1


@pytest.mark.parametrize(
    ("data", "gates"),
    [(np.eye(32)[11], 0), (np.eye(32)[0] - np.eye(32)[31], 4), (np.kron([1, 2, 3, -4], [1, 5]), 1)],
    ids=["basis state", "GHZ", "partly product"],
)
def test_states_with_a_known_least_count(data, gates):
    encoding = fit(data, fidelity=1)
    assert encoding.two_qubit_gates == gates
    np.testing.assert_allclose(simulate(encoding.circuit), unit(data), atol=1e-5)


def test_a_gate_budget_is_kept_and_more_gates_do_better(caplog):
    target = random_vector(5, 2)
    found = [fit(target, max_gates=gates) for gates in (0, 1, 4, 9)]
    assert [encoding.two_qubit_gates for encoding in found] == [0, 1, 4, 9]
    assert (np.diff([encoding.fidelity for encoding in found]) > 0).all()
    assert all(encoding.converged for encoding in found) and not caplog.records
    assert not fit(target, max_gates=1, fidelity=0.99).converged
    assert "Raise max_gates" in caplog.text


def test_exact_synthesis_stands_in_when_growth_gives_up(monkeypatch):
    monkeypatch.setattr(state, "DenseProblem", partial(DenseProblem, patience=0))
    target = random_vector(6, 0)
    encoding = fit(target, effort=1e-6, fidelity=0.999, connectivity="all")
    assert encoding.two_qubit_gates == 2**6 - 6 - 1
    assert fidelity(target, encoding.circuit) == pytest.approx(1)


def test_a_smooth_function_on_many_qubits_needs_few_gates():
    x = np.linspace(0, 1, 2**16)
    encoding = fit(target := np.sin(25 * x**2) * np.exp(-x))
    assert fidelity(target, encoding.circuit) >= 0.99 and encoding.two_qubit_gates < 35


def test_the_result_does_not_depend_on_the_thread_count(monkeypatch):
    circuits = []
    for threads in ("1", "2"):
        monkeypatch.setenv("AAE_THREADS", threads)
        circuits.append(fit(random_vector(7, 0), fidelity=0.9).circuit)
    assert circuits[0] == circuits[1]


@pytest.mark.parametrize("ansatz", ["brick", "hardware_efficient", "alternating"])
def test_a_named_ansatz_is_deepened_until_it_fits(ansatz):
    target = random_vector(4, 3)
    assert fidelity(target, fit(target, ansatz=ansatz).circuit) >= 0.99


@pytest.mark.parametrize("method", ["fit", "hybrid", "shots"])
def test_a_users_own_ansatz_keeps_its_shared_symbol(method):
    (a, b), (t, u) = cirq.NamedQubit.range(2, prefix="q"), sympy.symbols("t u")
    ansatz = cirq.Circuit(cirq.ry(2 * t)(a), cirq.CNOT(a, b), cirq.ry(t)(a), cirq.ry(u + 1)(b))
    target = simulate(cirq.resolve_parameters(ansatz, {"t": 0.4, "u": 1.0})).real
    encoding = aae.encode(target, method=method, ansatz=ansatz, training={"steps": 100})
    assert fidelity(target, encoding.circuit) > 0.999 and encoding.two_qubit_gates == 1
    with pytest.raises(aae.InputError, match="acts on 2 qubits"):
        aae.encode(np.ones(8), method=method, ansatz=ansatz)
