"""More edges or more gates never give a worse circuit, and the qubits' order costs nothing."""

from itertools import pairwise, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import aae
from aae.circuits.connectivity import edges_of
from aae.circuits.product_qubits import split_tensors, split_vector
from aae.fit.vector.order import chain_entropy, chain_order
from aae_backends import mps
from tests.reference import fidelity, pairs, random_vector, simulate, unit


def fit(data, effort=0, **options):
    return aae.encode(data, method="fit", effort=effort, **options)


def normal(variables, bits):
    axes = np.meshgrid(*[np.linspace(-3, 3, 2**bits)] * variables, indexing="ij")
    distances = abs(np.subtract.outer(range(variables), range(variables)))
    return stats.multivariate_normal(cov=0.7**distances).pdf(np.stack(axes, -1)) ** 0.5


@settings(max_examples=12)
@given(
    st.integers(3, 6),
    st.integers(0, 99),
    st.booleans(),
    st.sampled_from([{}, {"minimize": "depth"}, {"max_gates": 5}]),
)
def test_a_richer_graph_is_never_worse(qubits, seed, is_sparse, options):
    target = random_vector(qubits, seed)
    target = target * (abs(target) >= np.sort(abs(target))[-4 if is_sparse else 0])
    costs = []
    for graph in ("line", "ring", "all"):
        found = fit(target, connectivity=graph, seed=seed, **options)
        assert set(pairs(found.circuit)) <= set(edges_of(graph, qubits))
        assert found.fidelity == pytest.approx(fidelity(target, found.circuit))
        size = found.two_qubit_depth if "minimize" in options else found.two_qubit_gates
        costs.append(1 - found.fidelity if "max_gates" in options else size)
    assert all(richer <= poorer + 1e-9 for poorer, richer in pairwise(costs))


def test_shuffled_variables_cost_what_ordered_ones_do():
    ordered = normal(4, 2)
    shuffled = ordered.transpose(2, 0, 3, 1).ravel()
    on_a_line, found = fit(ordered.ravel(), 0.1), fit(shuffled, 0.1, connectivity="all")
    assert fidelity(shuffled, found.circuit) >= 0.99
    assert found.two_qubit_gates <= on_a_line.two_qubit_gates + 1 < fit(shuffled).two_qubit_gates


@pytest.mark.parametrize("graph", ["all", "ring", ((0, 3), (1, 3), (1, 4), (2, 4), (1, 2))])
def test_the_chain_is_the_best_path_of_the_graph(graph):
    state, edges = unit(random_vector(5, 1) ** 5), edges_of(graph, 5)
    paths = [
        p for p in permutations(range(5)) if {tuple(sorted(e)) for e in pairwise(p)} <= {*edges}
    ]
    order = chain_order(state, edges)
    assert tuple(order) in paths
    assert chain_entropy(state, order) == pytest.approx(min(chain_entropy(state, p) for p in paths))


def test_a_graph_with_no_path_through_all_qubits_is_fitted():
    star, target = ((0, 1), (0, 2), (0, 3)), random_vector(4, 0)
    found = fit(target, connectivity=star)
    assert chain_order(target, star) is None and set(pairs(found.circuit)) <= set(star)
    assert fidelity(target, found.circuit) >= 0.99


@pytest.mark.parametrize(("graph", "places"), [("line", [0, 1, 2]), ("all", [0, 2])])
def test_product_qubits_are_set_aside_unless_they_link_the_rest(graph, places):
    state = np.einsum("ac,b,d->abcd", np.eye(2), [1, 2j], [3, -1]).ravel()
    state = unit(state + 0.1 * random_vector(4, 0))
    edges, tensors = edges_of(graph, 4), mps.from_dense(state)[0]
    dense, chain = split_vector(state, edges, 0.01), split_tensors(tensors, edges, 0.01)
    assert dense.places == chain.places == places
    assert 0.99 < dense.kept == pytest.approx(chain.kept) and dense.kept < 1
    assert abs(np.vdot(dense.core, mps.to_dense(chain.core))) == pytest.approx(1)


@pytest.mark.parametrize("data", [[1, -1, -1, 1], random_vector(3, 0), random_vector(4, 1)])
def test_more_gates_never_give_less_with_an_ancilla(data):
    reached = []
    for gates in range(6):
        found = fit(data, 0.02, ancilla=True, max_gates=gates)
        kept = simulate(found.circuit)[1::2]
        assert found.fidelity == pytest.approx(abs(np.vdot(unit(data), unit(kept))) ** 2)
        assert found.two_qubit_gates <= gates and found.success_probability > 0.1
        reached.append(found.fidelity)
    assert np.diff(reached).min() > -1e-6


def test_all_pairs_of_ten_thousand_qubits_are_never_listed():
    found = fit({5: 3, 2**9999 + 2**77 + 5: -4}, qubits=10_000, connectivity="all")
    assert found.two_qubit_gates == 1
    np.testing.assert_allclose(found.amplitudes([5, 2**9999 + 2**77 + 5]), [0.6, -0.8])


def test_many_entries_on_many_qubits_are_reached_and_can_be_sampled():
    rng = np.random.default_rng(0)
    entries = dict(zip(rng.choice(2**30, 150).tolist(), rng.normal(size=150), strict=True))
    found = fit(entries, qubits=30, connectivity="all")
    assert found.converged and found.fidelity >= 0.99
    assert sum(index in entries for index in found.sample(100)) >= 95


def test_scattered_entries_are_synthesised_on_any_graph(monkeypatch):
    """A fit of their whole vector would take minutes."""
    monkeypatch.setattr("aae.fit.routes.fit_state", lambda *_, **__: pytest.fail("a vector's fit"))
    rng = np.random.default_rng(0)
    entries = dict(zip(rng.choice(2**14, 90).tolist(), rng.normal(size=90), strict=True))
    assert fit(entries, qubits=14, connectivity="all").fidelity >= 0.99


@pytest.mark.parametrize("seed", range(8))
def test_the_default_is_as_faithful_as_its_gates_allow_but_for_a_price_on_layers(seed):
    returns = np.random.default_rng(seed).normal(size=(4, 4))
    returns -= returns.mean(axis=1, keepdims=True)
    found = fit(returns, 0.3)
    limited = fit(returns, 0.1, max_gates=found.two_qubit_gates)
    deeper_by = max(0, limited.two_qubit_depth - found.two_qubit_depth)
    assert limited.fidelity - found.fidelity <= 1e-3 * (deeper_by + 0.5)
