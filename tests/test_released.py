"""Imports and calls that a release offered. Add to this file, and never change what is in it."""

import importlib
import inspect

import cirq
import numpy as np
import pytest
import sympy
from scipy import stats

import aae
from tests.platforms import skip_if_unavailable
from tests.reference import ENTROPIES, fidelity, paper_prices

NAMES = {
    "aae": "Encoding InputError device encode load read_prices read_vector svd_entropy",
    "aae_backends": "BudgetExhausted Counts DeviceError InputError Request Sampler",
    "aae_backends.conformance": "CHECKS check",
    "aae.circuits.ansatz": "Alternating Ansatz Brick HardwareEfficient",
    "aae.circuits.bases": "probabilities",
    "aae.circuits.signs": "dense",
    "aae.costs.objective": "Cost InBases",
    "aae.cli": "main",
    # Stored configs and users' own config files name these under _target_.
    "aae.costs.adversarial": "Adversarial",
    "aae.costs.kernels": "Gaussian Hamming Identity Laplacian",
    "aae.costs.mmd": "Mmd",
    "aae.costs.shadow": "Shadow",
    "aae.costs.single_outcome": "SingleOutcome",
    "aae.costs.sinkhorn": "Sinkhorn",
    "aae.costs.stein": "Stein",
    "aae.plan": "Qsvd Training",
    "aae.tasks.sweeps": "SweepStart",
    "aae.training.gradients": "ParameterShift Spsa",
    "aae.training.optimizers": "Adam Sgd",
    "aae.training.starts": "IdentityBlocks Layerwise Random",
    "aae_backends.emulators.braket": "CapabilityEmulator MedianEmulator",
    "aae_backends.emulators.google": "GoogleEmulator",
    "aae_backends.emulators.ibm": "IbmEmulator",
    "aae_backends.hardware.aws": "AwsSampler",
    "aae_backends.hardware.ibm": "IbmSampler",
    "aae_backends.native.sampler": "NativeSampler",
    "aae_backends.simulators.aer": "AerSampler",
    "aae_backends.simulators.braket": "BraketSampler",
    "aae_backends.simulators.cirq": "CirqSampler",
    "aae_backends.simulators.tfq": "TfqSampler",
}
SETTINGS = {
    **{"fidelity": 0.99, "method": "hybrid", "device": "native", "seed": 1, "checkpoint": None},
    **{"max_gates": 8, "connectivity": "all", "ancilla": False, "effort": 0.5},
    **{"max_shots": 10**8, "max_usd": None, "mitigate_readout": True},
    **{"ansatz": None, "kernel": {"name": "gaussian", "bandwidth": 4}, "cost": "mmd"},
    **{"gradient": "spsa", "optimizer": {"beta1": 0.8}, "start": "random"},
    "training": {"steps": 5},
}


@pytest.mark.parametrize("module", NAMES)
def test_names_stay_where_they_were(module):
    skip_if_unavailable(module.rpartition(".")[2])
    assert set(NAMES[module].split()) <= set(dir(importlib.import_module(module)))


def test_no_submodule_hides_a_function():
    for name in NAMES["aae"].split():
        assert importlib.util.find_spec(f"aae.{name}") is None
        assert not inspect.ismodule(getattr(aae, name))


def test_encode_and_what_it_returns(tmp_path):
    data = np.array([[3, -4, 12], [1, 0, -2]])
    made = aae.encode(data, **SETTINGS)
    made.save(tmp_path / "e.json")
    for encoding in (made, aae.load(tmp_path / "e.json")):
        assert encoding.fidelity == pytest.approx(fidelity(encoding.target, encoding.circuit))
        assert encoding.converged and encoding.success_probability == pytest.approx(1)
        assert (encoding.qubits, encoding.ancillas, encoding.shape) == (3, 0, (2, 3))
        assert encoding.norm == pytest.approx(np.linalg.norm(data))
        np.testing.assert_allclose(encoding.recover(), data, atol=1.4)
        assert len(encoding.state()) == 8 and encoding.amplified().qubits == 3
        assert encoding.to_qiskit().count_ops()["cx"] == encoding.two_qubit_gates
        assert encoding.to_braket().qubit_count == 3 and "OPENQASM 3" in encoding.to_qasm(version=3)
        assert (encoding.method, encoding.trials, encoding.layout) == ("hybrid", (), None)
        assert encoding.shots > 0 and encoding.curves


def test_svd_entropy_and_its_table():
    settings = SETTINGS | {"fidelity": None, "qsvd": {"optimizer": {"learning_rate": 0.1}}}
    result = aae.svd_entropy(paper_prices(4), 5, step=8, flat="zero", **settings)
    released = "label exact estimate stderr fidelity qubits two_qubit_gates encoding_shots"
    assert {*released.split(), "qsvd_shots", "converged"} <= set(result.table)
    assert result.table.estimate[0] == pytest.approx(ENTROPIES[4][0], rel=0.01)
    assert isinstance(result.encodings[0], aae.Encoding)


def test_a_device_and_its_counts():
    qubit = cirq.LineQubit(0)
    circuit = cirq.Circuit(cirq.ry(sympy.Symbol("t"))(qubit))
    options = {"max_shots": 20, "max_usd": None, "mitigate_readout": False, "journal": None}
    device = aae.device("native", seed=1, dry_run=False, **options)
    counts = device.sample(circuit, {"t": [0, np.pi]}, shots=10, qubits=[qubit])
    assert counts.dense().tolist() == [[10, 0], [0, 10]] == (10 * counts.frequencies()).tolist()
    assert np.array(counts.entries()).tolist() == [[0, 1], [0, 1], [10, 10]]


def test_an_unknown_setting_is_an_input_error():
    with pytest.raises(aae.InputError, match="no setting 'fidelty'"):
        aae.encode([1, 2], fidelty=0.9)


# The second release.
NAMES_2 = {
    "aae": "Batch Distribution Function MatrixProductState compare encode_batch",
    "aae.circuits.ansatz": "Adaptive",
    "aae.costs.marginals": "Marginals",
    "aae.entropy.results": "EntropyResult",
    "aae.estimation.readouts": "AmplitudeEstimation Sampling",
    "aae.interop.qiskit_plugin": "ApproximatePreparation MatchingInverse",
    "aae.training.optimizers": "Auto GaussNewton",
    "aae.training.starts": "Correlated",
    "aae_backends.chips.estimate": "expected_fidelity",
    "aae_backends.chips.merging": "merged",
}
SETTINGS_2 = {"max_depth": 8, "max_width": None, "minimize": "depth", "effort": 0}
IMAGE_2 = {"image": "frqi", "pixel_order": "hierarchical", "white": 2.0}


@pytest.mark.parametrize("module", NAMES_2)
def test_names_of_release_2_stay_where_they_were(module):
    assert set(NAMES_2[module].split()) <= set(dir(importlib.import_module(module)))
    for name in NAMES_2["aae"].split():
        assert importlib.util.find_spec(f"aae.{name}") is None


def test_encode_of_release_2():
    made = aae.encode({0: 3, 5: -4}, qubits=3, **SETTINGS_2)
    assert abs(made.amplitudes([0, "101"])) == pytest.approx([0.6, 0.8], abs=0.01)
    assert set(made.sample(50, seed=1)) == {0, 5} and made.two_qubit_depth <= 8
    assert made.spent["shots"] == made.shots and callable(made.to_pennylane())
    assert (made.measured_fidelity is None) == (made.measured_stderr is None)
    assert made.expected_fidelity is None and made.plot().axes and made._repr_html_()
    picture = np.array([[0.0, 2.0], [1.0, 0.5]])
    made = aae.encode(picture, method="fit", fidelity=1, **IMAGE_2)
    np.testing.assert_allclose(made.recover(), picture, atol=0.01)


def test_wide_data_of_release_2():
    function = aae.Function(f=np.exp, domain=(0, 2), qubits=4)
    assert function.points([0, 8]).tolist() == [0, 1]
    normal = aae.Distribution(distribution=stats.norm(), domain=(-3, 3), qubits=4)
    pair = aae.MatrixProductState(tensors=[np.eye(2), np.eye(2)])
    assert pair.dense() == pytest.approx([0.5**0.5, 0, 0, 0.5**0.5])
    for data in (function, normal, pair):
        assert aae.encode(data, method="fit", effort=0).fidelity >= 0.99


def test_a_batch_of_release_2(tmp_path):
    rows = np.array([[[0.0, 2.0], [1.0, 0.5]], [[1.0, 1.0], [0.2, 0.0]]])
    settings = {"fidelity": 0.99, "max_gates": 8, "max_depth": 8, "connectivity": "all", "seed": 1}
    made = aae.encode_batch(
        rows, device="native", effort=0, checkpoint=tmp_path / "c", **settings, **IMAGE_2
    )
    made.save(tmp_path / "b.npz")
    for batch in (made, aae.load(tmp_path / "b.npz"), made.encode(rows, checkpoint=None)):
        assert isinstance(batch, aae.Batch) and isinstance(batch[0], aae.Encoding)
        assert batch.angles.shape == (len(batch), len(batch.symbols)) and batch.names == ()
        assert batch.converged and batch.fidelity == pytest.approx(batch.fidelities.mean())
        assert batch.two_qubit_depth <= batch.two_qubit_gates < len(batch.gates)
        assert batch.qubits == len(batch.circuit.all_qubits()) == batch.to_qiskit().num_qubits
    assert made.to_braket().qubit_count == 3 and callable(made.to_pennylane()) and made.plot().axes


def test_svd_entropy_of_release_2():
    readout = {"name": "sampling", "stderr": 0.01}
    result = aae.svd_entropy(
        paper_prices(4), step=8, mitigate="none", readout=readout, optimizer="auto", **SETTINGS_2
    )
    released = "low high unmitigated readout_calls trained extrapolated amplified"
    assert set(released.split()) <= set(result.table) and result.plot().axes
    assert result.table.estimate[0] == pytest.approx(ENTROPIES[4][0], abs=0.04)
    assert result.spent["shots"] == (result.table.encoding_shots + result.table.qsvd_shots).sum()


def test_compare_of_release_2():
    settings = {
        **{"qubits": None, "window": None, "stderr": None, "shots": 4000, "depth_shots": 1000},
        **{"native_gates": True, "fidelity": 0.99, "max_gates": 4, "max_width": None, "seed": 1},
        **{"connectivity": "line", "effort": 0, "mitigate_readout": False, "checkpoint": None},
        **{"max_shots": 10**6, "max_usd": None},
    }
    table = aae.compare([1, 2, 3, 4], devices=[{"device": "native"}], dry_run=False, **settings)
    assert list(table.loader) == ["aae", "paper", "exact"] and table.error.isna().all()
    assert (abs(table.measured_fidelity - 1) <= 0.01 + 4 * table.stderr).all()
    assert {"spent", "depths"} <= set(table.attrs) and table.two_qubit_gates[0] <= 4
    cost = aae.compare([1, 2, 3, 4], "native", dry_run=True, **settings)
    assert {"jobs", "shots", "usd"} <= set(cost) and cost.shots.sum() >= table.shots.sum()


def test_a_calibration_of_release_2():
    from aae_backends.chips.estimate import expected_fidelity
    from aae_backends.chips.merging import merged

    calibration = aae.device("emulated_google_weber", max_seconds=None).calibration(2)
    gates = aae.encode([1, 2, 3, 4], method="fit").gates
    assert 0.9 < expected_fidelity(merged(gates, calibration), calibration) < 1
    assert aae.device("native").calibration(2) is None
