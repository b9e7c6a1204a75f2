"""Loaders for a larger algorithm: controlled, with free phases, bounded, and in Clifford+T."""

import json
import math

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import aae
from aae.cli import main
from aae.fit.clifford_t.words import words_near
from tests.reference import pairs, paper_prices, random_vector, simulate, unit

QUICK = {"method": "fit", "effort": 0}
LOADERS = {
    "controlled": {"controlled": True},
    "probabilities": {"match": "probabilities"},
    "bounded": {"max_total_variation": 0.01},
    "t": {"minimize": "t"},
    "controlled t": {"controlled": True, "minimize": "t", "max_total_variation": 0.03},
    "probabilities t": {"match": "probabilities", "minimize": "t"},
}


def distance(data, state):
    return abs(abs(unit(data)) ** 2 - abs(state) ** 2).sum() / 2


def branches(encoding):
    """What Cirq makes of |0⟩|0…0⟩ and of |1⟩|0…0⟩."""
    return [simulate(first + encoding.circuit, encoding.qubits) for first in _PREPARE]


_PREPARE = cirq.Circuit(), cirq.Circuit(cirq.X(cirq.LineQubit(0)))


def check_controlled(data, encoding, fidelity):
    off, on = (each.reshape(2, -1) for each in branches(encoding))
    assert abs(off[1]).max() < 1e-9 and abs(on[0]).max() < 1e-9
    overlap = (off[0, 0] + np.vdot(unit(data), on[1])) / 2
    assert overlap.real**2 == pytest.approx(encoding.fidelity) and overlap.real > 0
    assert encoding.converged and encoding.fidelity >= fidelity - 1e-10
    np.testing.assert_allclose(encoding.state(), on[1], atol=1e-9)


@settings(max_examples=12)
@given(
    st.integers(1, 4),
    st.integers(0, 99),
    st.booleans(),
    st.sampled_from(["line", "ring", "all"]),
    st.sampled_from([0.9, 0.99, 1]),
)
def test_a_controlled_loader_acts_in_phase_and_only_where_the_control_is_1(
    qubits, seed, is_complex, graph, fidelity
):
    data = random_vector(qubits, seed, is_complex)
    encoding = aae.encode(data, controlled=True, connectivity=graph, fidelity=fidelity, **QUICK)
    check_controlled(data, encoding, fidelity)
    assert graph != "line" or all(b - a == 1 for a, b in pairs(encoding.circuit))


@pytest.mark.parametrize("data", [[1, 0], [-1, 0, 0, 0], [1j, 0], [0, 0, 0, -1]], ids=str)
@pytest.mark.parametrize("minimize", ["gates", "t"])
def test_a_control_keeps_the_phase_of_a_basis_state(data, minimize):
    check_controlled(data, aae.encode(data, controlled=True, minimize=minimize, **QUICK), 0.99)


def test_a_control_at_most_doubles_the_gates_of_rough_data():
    data = random_vector(5, 0)
    plain, controlled = (aae.encode(data, controlled=c, **QUICK) for c in (False, True))
    assert controlled.two_qubit_gates <= 2 * plain.two_qubit_gates


@pytest.mark.parametrize(("graph", "last"), [("line", -2), ("ring", 2j), ("all", 2j)])
def test_sparse_data_is_synthesised_from_the_control(graph, last):
    indices, data = np.random.default_rng(0).choice(2**13, 8, False), np.zeros(2**13, complex)
    data[[0, *indices]] = 1, -1, 2, 3, -2, 1, 1, 2, last
    entries = {int(index): data[index] for index in np.flatnonzero(data)}
    encoding = aae.encode(entries, controlled=True, connectivity=graph, **QUICK)
    check_controlled(data, encoding, 0.99)
    assert encoding.two_qubit_gates <= 3 * 9 * 13  # controlling each rotation takes thousands


def test_wide_data_takes_a_control():
    sparse = aae.encode({5: 3, 2**29: -4}, controlled=True, connectivity="all", **QUICK)
    assert sparse.qubits == 31
    np.testing.assert_allclose(sparse.amplitudes([5, 2**29]), [0.6, -0.8], atol=1e-6)
    normal = aae.Distribution(stats.norm(), (-4, 4), 26)
    smooth = aae.encode(normal, controlled=True, **QUICK)
    assert smooth.converged and smooth.two_qubit_gates < 4 * 26
    assert np.mean(np.array(smooth.sample(2000)) < 2**26 * 3 / 8) == pytest.approx(0.159, abs=0.06)
    assert smooth.plot("state").axes


@settings(max_examples=8)
@given(st.integers(1, 4), st.integers(0, 99), st.sampled_from([abs, np.real, np.asarray]))
def test_free_phases_match_the_moduli_and_never_cost_more(qubits, seed, kind):
    data = unit(kind(random_vector(qubits, seed, True)))
    free = aae.encode(data, match="probabilities", **QUICK)
    state = simulate(free.circuit)
    assert (abs(data) @ abs(state)) ** 2 == pytest.approx(free.fidelity) and free.fidelity >= 0.99
    assert free.total_variation == pytest.approx(distance(data, state), abs=1e-12)
    np.testing.assert_allclose(free.recover(), abs(state), atol=1e-9)
    assert free.two_qubit_gates <= aae.encode(data, **QUICK).two_qubit_gates


def test_free_phases_save_gates_on_rough_data():
    data = abs(random_vector(6, 1))
    free, plain = (aae.encode(data, match=m, **QUICK) for m in ("probabilities", "amplitudes"))
    assert free.two_qubit_gates <= 0.7 * plain.two_qubit_gates


@settings(max_examples=10)
@given(
    st.integers(0, 99),
    st.sampled_from([0.03, 0.003, 1e-5]),
    st.sampled_from([{}, {"match": "probabilities"}, {"ancilla": True}]),
)
def test_the_bound_on_the_total_variation_holds(seed, bound, options):
    data = random_vector(3 if options else 4, seed)
    encoding = aae.encode(data, max_total_variation=bound, effort=0, **options)
    state = simulate(encoding.circuit)
    found = distance(data, unit(state[1::2]) if encoding.ancillas else state)
    assert encoding.total_variation == pytest.approx(found, abs=1e-12)
    assert found <= bound and encoding.converged and encoding.shots == 0


def test_wide_data_reports_a_bound_on_the_distance():
    normal = aae.Distribution(stats.norm(), (-4, 4), 30)
    encoding = aae.encode(normal, max_total_variation=0.02, **QUICK)
    indices = np.arange(256) * 2**22 + 2**21
    wanted = stats.norm.pdf(8 * indices / 2**30 - 4) ** 0.5
    seen = distance(wanted, unit(encoding.amplitudes(indices.tolist())))
    assert seen <= encoding.total_variation <= 0.02 and encoding.converged


def test_a_bound_that_the_limits_prevent_is_not_called_converged(caplog):
    encoding = aae.encode(random_vector(4, 0), max_total_variation=0.001, max_gates=2, **QUICK)
    assert not encoding.converged and encoding.two_qubit_gates <= 2
    assert "above 0.001. Raise max_gates, or raise max_total_variation" in caplog.text


@settings(max_examples=8)
@given(st.integers(1, 4), st.integers(0, 99), st.booleans(), st.sampled_from([0.9, 0.99, 0.9999]))
def test_a_clifford_t_circuit_reaches_the_one_fidelity(qubits, seed, is_complex, fidelity):
    data = random_vector(qubits, seed, is_complex)
    encoding = aae.encode(data, minimize="t", fidelity=fidelity, **QUICK)
    others = [op for op in encoding.circuit.all_operations() if not cirq.has_stabilizer_effect(op)]
    assert [op.gate for op in others] == [cirq.T] * encoding.t_count and encoding.qubits == qubits
    overlap = np.vdot(data, simulate(encoding.circuit)).real
    assert overlap**2 == pytest.approx(encoding.fidelity) and overlap >= fidelity**0.5


def test_a_stabilizer_state_takes_no_t_gate_and_an_exact_one_is_reached():
    assert aae.encode([1, 0, 0, 1j], minimize="t", **QUICK).t_count == 0
    assert aae.encode([3, 4], **QUICK).t_count is None
    exact = aae.encode([1, 2, -3, 4], minimize="t", fidelity=1, **QUICK)
    assert exact.converged
    np.testing.assert_allclose(simulate(exact.circuit), unit([1, 2, -3, 4]), atol=1e-5)


def test_a_clifford_t_circuit_gains_no_t_gate():
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Statevector

    circuit = QuantumCircuit(3)
    circuit.h([0, 1]), circuit.ccx(0, 1, 2), circuit.h(0), circuit.t(0), circuit.h(0)
    encoding = aae.encode(circuit, minimize="t", fidelity=0.9999, connectivity="all", **QUICK)
    assert encoding.t_count <= 8
    assert Statevector(circuit).inner(Statevector(encoding.to_qiskit())).real >= 0.9999


@given(st.integers(0, 999), st.integers(0, 18))
def test_a_word_has_its_matrix_and_its_t_gates(seed, t_gates):
    found = words_near(random_vector(1, seed, True), t_gates, 4)
    word, matrix = found.word(index := seed % len(found.matrices)), np.eye(2)
    for name in word:
        matrix = cirq.unitary(getattr(cirq, name.upper())) @ matrix
    assert word.count("t") == t_gates
    np.testing.assert_allclose(found.matrices[index], matrix, atol=1e-12)


@pytest.mark.parametrize("options", LOADERS.values(), ids=LOADERS)
def test_each_loader_is_saved_and_exported_with_its_phase(options, tmp_path):
    import pennylane as qml
    from qiskit import qasm2, qasm3
    from qiskit.quantum_info import Operator

    made = aae.encode([1, -2j, 3, 4, 0, 2, -1, 1], effort=0, **options)
    made.save(path := tmp_path / "encoding.json")
    loaded = aae.load(path)
    assert json.loads(path.read_text())["format"] == (1 if options is LOADERS["bounded"] else 3)
    for key in ("gates", "qubits", "fidelity", "total_variation", "t_count", "converged", "match"):
        assert getattr(loaded, key) == getattr(made, key)

    unitary, wires = cirq.unitary(made.circuit), range(made.qubits)
    np.testing.assert_allclose(Operator(loaded.to_qiskit()).data, unitary, atol=1e-9)
    np.testing.assert_allclose(loaded.to_braket().to_unitary(), unitary, atol=1e-9)
    np.testing.assert_allclose(qml.matrix(loaded.to_pennylane(), wires)(), unitary, atol=1e-9)
    for circuit in (qasm2.loads(loaded.to_qasm()), qasm3.loads(loaded.to_qasm(3))):
        assert Operator(circuit).equiv(unitary)
        assert made.t_count is None or circuit.count_ops()["t"] == made.t_count
    assert made.t_count is None or {*made.to_qiskit().count_ops()} <= {*"hxzst", "cz"}


@pytest.mark.parametrize(
    "damage",
    [{"match": "phases"}, {"controlled": 1}, {"global_phase": "x"}, {"controlled": False}],
    ids=str,
)
def test_a_damaged_loader_is_refused(damage, tmp_path):
    aae.encode([3, 4], controlled=True, **QUICK).save(path := tmp_path / "encoding.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    with pytest.raises(aae.InputError, match="encoding.json"):
        aae.load(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"controlled": True, "method": "shots"}, "controlled does not go with method=shots"),
        ({"controlled": True, "ancilla": True}, "Remove ancilla"),
        ({"controlled": True, "match": "probabilities"}, "Use match=amplitudes"),
        ({"controlled": True, "connectivity": [(0, 1), (0, 2)]}, "linked without it"),
        ({"controlled": "yes"}, "true or false"),
        ({"match": "probabilities", "ansatz": "brick"}, "Use ansatz=auto"),
        ({"match": "moduli"}, "amplitudes, probabilities"),
        ({"max_total_variation": 0.01, "method": "shots"}, "Use method=fit"),
        ({"max_total_variation": 0}, "at least 1e-05"),
        ({"max_total_variation": math.nan}, "at least 1e-05"),
        ({"minimize": "t", "max_width": 2}, "minimize=t does not go with max_width"),
    ],
    ids=str,
)
def test_what_cannot_be_met_is_refused(options, message):
    with pytest.raises(aae.InputError, match=message):
        aae.encode([1, 2, 3, 4], **options)


def test_neither_a_comparison_nor_the_qiskit_plugin_takes_what_it_would_misread():
    from aae.interop.qiskit_options import settings_of

    free = aae.encode([1, -2, 3, 4], match="probabilities", **QUICK)
    with pytest.raises(aae.InputError, match="match=amplitudes"):
        aae.compare([1, -2, 3, 4], ["native"], loaders={"mine": free})
    with pytest.raises(aae.InputError, match="gives rotations"):
        settings_of({"minimize": "t"})


def test_the_entropy_takes_no_clifford_t_circuit():
    with pytest.raises(aae.InputError, match="for an encoding alone"):
        aae.svd_entropy(paper_prices(2)[:5], minimize="t")


@pytest.mark.parametrize("name", ["controlled", "t"])
def test_a_noisy_device_gives_its_graph_but_moves_no_angle(name, caplog):
    encoding = aae.encode([1, 2, -3, 5], device="emulated_iqm_garnet", effort=0, **LOADERS[name])
    assert (encoding.method, encoding.shots) == ("fit", 0)
    assert 0.8 < encoding.expected_fidelity < encoding.fidelity
    assert "no use of method=hybrid" in caplog.text and "turned off by" in caplog.text


def test_a_checkpoint_knows_the_loader(tmp_path):
    first, again = (aae.encode([3, 4], checkpoint=tmp_path, **LOADERS["t"]) for _ in range(2))
    assert (again.gates, again.global_phase) == (first.gates, first.global_phase)
    with pytest.raises(aae.InputError, match="other controlled"):
        aae.encode([3, 4], checkpoint=tmp_path, controlled=True, **LOADERS["t"])


def test_the_command_line_has_the_keys(tmp_path, capsys):
    np.save(path := tmp_path / "v.npy", [1, 2, -3, 5])
    common = [f"dataset.path={path}", "dataset=file", "effort=0", "plots=false"]
    keys = ["controlled=true", "minimize=t", "max_total_variation=0.02"]
    assert main(["task=encode", *common, *keys, f"hydra.run.dir={tmp_path}/run"]) == 0
    result = json.loads((tmp_path / "run" / "result.json").read_text())
    encoding = aae.load(tmp_path / "run" / "encoding.json")
    check_controlled([1, 2, -3, 5], encoding, 0.99)
    assert result["t_count"] == encoding.t_count and result["total_variation"] <= 0.02
    assert "T gates" in capsys.readouterr().out
    for other in (["task=entropy"], ["task=encode", "batch=true"]):
        assert main([*other, *common, keys[0], f"hydra.run.dir={tmp_path}/other"]) != 0
        assert "controlled" in capsys.readouterr().err
