"""Encodings of any width as a user makes them, against Cirq's and Aer's simulators."""

import json

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit_aer import AerSimulator
from scipy import stats

import aae
from aae.fit.mps import state as wide
from aae.report.stored.profiles import profiles
from tests.reference import fidelity, pairs, simulate, unit


def fit(data, **settings):
    return aae.encode(data, **{"method": "fit", "effort": 0} | settings)


def chain(qubits, bond=2, is_complex=False):
    rng = np.random.default_rng(1)
    shapes = [(1, 2, bond), *[(bond, 2, bond)] * (qubits - 2), (bond, 2, 1)]
    return [rng.normal(size=(*shape, 2)) @ [1, 1j if is_complex else 0] for shape in shapes]


def written_out(tensors):
    state = np.ones(1)
    for tensor in tensors:
        state = np.tensordot(state, tensor, 1)
    return state.ravel()


def by_aer(circuit, indices):
    """Amplitudes, up to a global phase, from Aer's matrix product state."""
    circuit = QuantumCircuit(circuit.num_qubits).compose(circuit)
    circuit.save_matrix_product_state()
    simulator = AerSimulator(method="matrix_product_state", max_parallel_threads=1)
    simulator.set_max_qubits(circuit.num_qubits)
    sites, bonds = simulator.run(circuit, shots=1).result().data()["matrix_product_state"]
    rows = np.ones((len(indices), 1))
    for qubit, (site, bond) in enumerate(zip(sites, [*bonds, 1], strict=True)):
        ones = np.array([[index >> qubit & 1] for index in indices])
        rows = np.where(ones, rows @ site[1], rows @ site[0]) * bond
    return rows[:, 0]


@pytest.fixture(scope="module")
def gamma():
    return fit(aae.Distribution(stats.gamma(3), (0, 12), 80), fidelity=0.998)


def test_a_distribution_has_the_fidelity_that_it_states(gamma):
    indices = [k << 68 | 2**67 + 12345 * k for k in range(2**12)]
    wanted = unit(stats.gamma(3).pdf([12 * index / 2**80 for index in indices]) ** 0.5)
    found = by_aer(gamma.to_qiskit(), indices)
    assert abs(np.vdot(wanted, unit(found))) ** 2 == pytest.approx(gamma.fidelity, abs=2e-5)
    assert gamma.converged and gamma.two_qubit_gates <= 14
    np.testing.assert_allclose(gamma.amplitudes(indices) * 2**40, found * 2**40, atol=1e-5)


def test_samples_follow_the_distribution(gamma):
    points = [12 * index / 2**80 for index in gamma.sample(2000, seed=3)]
    assert stats.kstest(points, stats.gamma(3).cdf).statistic < 0.04


@pytest.mark.parametrize("method", ["state", "recover"])
def test_a_wide_state_says_what_to_use_instead(gamma, method):
    with pytest.raises(aae.InputError, match=r"amplitudes\(indices\).*sample\(shots\)"):
        getattr(gamma, method)()


def test_a_saved_function_is_numbers_that_load_and_export(gamma, tmp_path):
    gamma.save(path := tmp_path / "gamma.json")
    loaded = aae.load(path)
    assert (loaded.gates, loaded.data.domain) == (gamma.gates, ((0, 12),))
    assert loaded.fidelity == pytest.approx(gamma.fidelity, abs=1e-12)
    found = by_aer(qasm2.loads(loaded.to_qasm()), [2**77, 2**79])
    np.testing.assert_allclose(abs(found), abs(gamma.amplitudes([2**77, 2**79])), rtol=1e-5)
    assert loaded.to_braket().qubit_count == 80
    document = json.loads(path.read_text())
    path.write_text(json.dumps(document | {"gates": document["gates"][:-9]}))
    with pytest.raises(aae.InputError, match="do not give its fidelity"):
        aae.load(path)


def test_the_report_draws_the_function_itself(gamma):
    (panel,) = profiles(gamma)
    wanted = stats.gamma(3).pdf(panel["places"]) ** 0.5
    np.testing.assert_allclose(panel["target"], wanted, atol=1e-4)
    assert 0 < np.median(abs(panel["prepared"] - wanted)) < 0.02


def test_the_report_draws_each_variables_marginal():
    distribution = stats.multivariate_normal([0, 1], [[1, 0.2], [0.2, 0.25]])
    panels = profiles(fit(aae.Distribution(distribution, [(-4, 4)] * 2, 13), fidelity=0.95))
    for panel, marginal in zip(panels, (stats.norm(), stats.norm(1, 0.5)), strict=True):
        wanted = np.diff(marginal.cdf([*panel["places"], 4]))
        np.testing.assert_allclose(panel["target"], wanted, atol=1e-3)


@pytest.mark.parametrize(
    ("is_complex", "long_from", "settings"),
    [
        (True, 20, {}),
        (False, 2, {"minimize": "depth"}),
        (False, 2, {"max_depth": 3}),
        (False, 2, {"max_gates": 9}),
    ],
)
def test_tensors_keep_every_option(is_complex, long_from, settings, monkeypatch):
    monkeypatch.setattr(wide, "_LONG_FROM", long_from)
    tensors = chain(17, is_complex=is_complex)
    encoding = fit(aae.MatrixProductState(tensors), **settings)
    assert fidelity(written_out(tensors), encoding.circuit) == pytest.approx(encoding.fidelity)
    assert all(b == a + 1 for a, b in pairs(encoding.circuit))
    assert encoding.two_qubit_gates <= settings.get("max_gates", 50)
    assert encoding.two_qubit_depth <= settings.get("max_depth", 9 if settings else 32)
    assert encoding.fidelity >= (0.5 if {"max_gates", "max_depth"} & {*settings} else 0.99)


def test_too_much_entanglement_ends_with_the_best_circuit_and_a_warning(caplog):
    encoding = fit(aae.MatrixProductState(chain(25, bond=20)))
    assert 0.01 < encoding.fidelity < 0.9 and not encoding.converged
    assert "below the target" in caplog.text


@pytest.mark.parametrize("connectivity", ["line", "all"])
def test_a_wide_sparse_vector_drops_what_the_fidelity_allows(connectivity):
    entries = {2**99 + 5: 0.6j, 7: -0.8, 2**50 + 2**20: 0.3, 2**100 - 1: 0.01}
    loose, exact = (fit(entries, fidelity=f, connectivity=connectivity) for f in (0.999, 1))
    for encoding, kept in ((loose, 1.09 / 1.0901), (exact, 1)):
        assert encoding.fidelity == pytest.approx(kept)
    found = by_aer(fit(entries, fidelity=1).to_qiskit(), list(entries))
    assert abs(np.vdot(unit(list(entries.values())), found)) == pytest.approx(1)
    assert loose.two_qubit_gates < exact.two_qubit_gates
    assert set(loose.sample(200)) == set(list(entries)[:3])


def test_a_dense_vector_that_is_sparse_is_synthesised():
    ghz = np.zeros(2**18)
    ghz[[0, -1]] = 1, -1
    encoding = fit(ghz, effort=1)
    assert (encoding.two_qubit_gates, encoding.two_qubit_depth) == (17, 9)
    np.testing.assert_allclose(simulate(encoding.circuit), unit(ghz), atol=1e-9)


def test_a_narrow_peak_at_a_round_coordinate_is_not_missed():
    def f(x):
        return np.sqrt(1 / 7 + stats.norm.pdf(x, 1.23, 1e-10))

    assert aae.Function(f, (-3, 4), 50).target.norm ** 2 * 7 / 2**50 == pytest.approx(2, rel=1e-3)
