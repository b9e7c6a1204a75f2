"""``load=correlations``, against NumPy's correlation matrix and Cirq's simulator."""

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import aae
from aae.circuits.connectivity import line
from aae.circuits.copying import copying
from aae.entropy.windows import windows
from aae.targets.correlations import triangular_factor
from aae_backends.errors import InputError


def market(stocks, returns, common=1.0, seed=0):
    """Prices that follow one factor. A ``common`` of 3 is a crash."""
    rng = np.random.default_rng([stocks, returns, seed])
    moves = common * rng.normal(size=(returns + 1, 1)) + rng.normal(size=(returns + 1, stocks))
    return np.exp(0.01 * moves.cumsum(axis=0))


def correlations(prices):
    return np.corrcoef(np.diff(np.log(prices), axis=0).T)


def held_by(encoding):
    """The reduced state of the stock register, scaled as a correlation matrix."""
    stocks = encoding.shape[0]
    state = cirq.final_state_vector(encoding.circuit, dtype=complex)
    rows = state.reshape(2 ** (stocks - 1).bit_length(), -1)[:stocks]
    return stocks * (rows @ rows.conj().T).real


def run(prices, **options):
    return aae.svd_entropy(prices, len(prices), load="correlations", **options)


@settings(max_examples=30)
@given(st.integers(2, 9), st.integers(2, 12), st.booleans())
def test_the_triangular_factor_has_the_correlations(stocks, returns, has_twins):
    prices = market(stocks, returns)
    prices[:, 0] = prices[:, 1] if has_twins else prices[:, 0]
    factor = triangular_factor(windows(prices, returns + 1)[0].matrix)
    assert factor.shape == (stocks, max(2, min(stocks, returns - 1)))
    assert not np.triu(factor, 1).any()
    assert stocks * factor @ factor.T == pytest.approx(correlations(prices), abs=1e-10)


@settings(max_examples=60)
@given(st.integers(1, 4), st.integers(0, 2), st.randoms(use_true_random=False))
def test_copying_makes_the_registers_agree_on_any_graph(second, more, random):
    first = second + more
    order = random.sample(range(first + second), first + second)
    pairs = [(qubit, random.choice(order[:i])) for i, qubit in enumerate(order) if i]
    pairs += [random.sample(order, 2) for _ in range(random.randrange(3))]
    edges = tuple(sorted({(min(pair), max(pair)) for pair in pairs}))
    copy = copying(first, second, edges)
    assert {tuple(sorted(gate.qubits)) for gate in copy.gates} <= set(edges)
    for outcome, origin in enumerate(copy.origins):
        bits = np.zeros(first + second, int)
        bits[list(copy.sources)] = list(f"{origin:0{second}b}")
        for _, (control, target), _ in copy.gates:
            bits[target] ^= bits[control]
        wanted = f"{outcome:0{second}b}"
        assert "".join(map(str, bits)) == wanted + "0" * more + wanted


def test_on_a_line_no_qubit_of_the_second_register_waits_as_a_target():
    assert all(control > target for _, (control, target), _ in copying(4, 4, line(8)).gates)


@pytest.mark.parametrize(
    ("stocks", "returns", "qubits", "most"),
    [(2, 2, 2, 1), (3, 40, 4, 8), (8, 4, 5, 26), (8, 500, 6, 28), (13, 60, 8, 85)],
)
def test_the_circuit_holds_the_correlations_and_a_crash_s_entropy(stocks, returns, qubits, most):
    prices = market(stocks, returns, common=3)
    result = run(prices, method="fit")
    [row], [encoding] = result.table.itertuples(), result.encodings
    assert row.qubits == qubits and row.two_qubit_gates <= most and row.converged
    assert row.estimate == pytest.approx(row.exact, abs=1e-4)
    assert row.low <= row.exact <= row.high < row.low + 1e-3
    assert held_by(encoding) == pytest.approx(correlations(prices), abs=0.05)
    data = encoding.target.reshape(2 ** (stocks - 1).bit_length(), -1)[:stocks]
    assert stocks * data @ data.T == pytest.approx(correlations(prices), abs=1e-9)


@pytest.mark.parametrize(
    "options",
    [
        {"max_gates": 18},
        {"max_gates": 6},  # too few for the weights
        {"max_depth": 4},
        {"connectivity": [(0, 3), (1, 3), (2, 4), (3, 4), (3, 5)], "effort": 0},
        {"ancilla": True, "effort": 0},
    ],
    ids=str,
)
def test_the_interval_has_the_fit_s_error_under_any_limit(options):
    result = run(market(8, 30, common=2), method="fit", **options)
    [row], [encoding] = result.table.itertuples(), result.encodings
    assert row.low <= row.exact <= row.high
    assert encoding.two_qubit_gates <= options.get("max_gates", 999)
    assert encoding.two_qubit_depth <= options.get("max_depth", 999)
    if edges := options.get("connectivity"):
        pairs = {tuple(sorted(gate.qubits)) for gate in encoding.gates if gate.qubits[1:]}
        assert pairs <= set(edges)


@pytest.mark.parametrize("options", [{"method": "shots"}, {"qsvd": {"source": "counts"}}], ids=str)
def test_a_qsvd_from_counts_is_given_no_eigenvector(options):
    prices = market(2, 60)
    result = run(prices, **options)
    [row], [encoding] = result.table.itertuples(), result.encodings
    assert encoding.target.reshape(2, 2) == pytest.approx(
        np.linalg.cholesky(correlations(prices) / 2)
    )
    assert row.estimate == pytest.approx(row.exact, rel=0.02)


def test_a_checkpoint_knows_what_was_loaded(tmp_path):
    prices = market(2, 4)
    run(prices, method="fit", checkpoint=tmp_path)
    with pytest.raises(InputError, match="other load"):
        aae.svd_entropy(prices, method="fit", checkpoint=tmp_path)
    with pytest.raises(InputError, match="load must be one of returns, correlations"):
        aae.svd_entropy(prices, load="covariance")
