import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from braket.devices import LocalSimulator
from hypothesis import given
from hypothesis import strategies as st
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Statevector

import aae
from aae.circuits.gates import Gate
from tests.reference import random_vector, simulate, unit

STORED = Path(__file__).parents[1] / "stored"


def fit(data, **settings):
    return aae.encode(data, **{"method": "fit", "effort": 0.01, "fidelity": 1, **settings})


@pytest.mark.parametrize(
    "data",
    [
        [5, -12],
        [3, -4, 12, 0],
        [0, 0, 1, 0],
        [-1, -2, -3, -4],
        [1, 1j, -2, 0.5],
        random_vector(4, 0),
    ],
    ids=lambda data: str(data[:4]),
)
def test_every_export_has_the_data_in_its_own_order_and_sign(data):
    encoding, expected = fit(data), unit(data)
    braket = LocalSimulator().run(encoding.to_braket().state_vector(), shots=0).result().values[0]
    for state in (
        encoding.state(),
        simulate(encoding.circuit),
        braket,
        Statevector(encoding.to_qiskit()).data,
        Statevector(qasm2.loads(encoding.to_qasm())).data,
        Statevector(qasm3.loads(encoding.to_qasm(version=3))).data,
    ):
        np.testing.assert_allclose(state, expected, atol=1e-5)
        np.testing.assert_allclose(state, encoding.state(), atol=1e-12)


@pytest.mark.parametrize("method", ["fit", "hybrid", "shots"])
@pytest.mark.parametrize("data", [[1, 1, 1, -1], [0, 0, 1, 0], [-1, -2, -3, -4], [5, -12]], ids=str)
def test_awkward_vectors_under_every_method(method, data):
    encoding = aae.encode(data, method=method, training={"steps": 100})
    assert encoding.converged and encoding.qubits == len(data) // 2
    assert unit(data) @ simulate(encoding.circuit).real > 0.995


@given(st.lists(st.floats(-1e200, 1e200), min_size=1, max_size=8).filter(any))
def test_any_short_vector_is_recovered(data):
    scale = np.abs(data).max()
    np.testing.assert_allclose(fit(data).recover() / scale, np.array(data) / scale, atol=1e-4)


def test_the_ancilla_form_succeeds_half_of_the_time():
    encoding = fit([3, -4, 12], ancilla=True)
    assert encoding.qubits == 3 and encoding.success_probability == pytest.approx(0.5, abs=1e-5)
    np.testing.assert_allclose(
        simulate(encoding.circuit)[1::2] * 13 * 2**0.5, [3, -4, 12, 0], atol=1e-3
    )
    assert fit([-1, -2, -3, -4], ancilla=True).qubits == 2


@pytest.mark.parametrize(
    "data", [[[1, 2, 3], [4, -5, 6]], [1e-200, 2e-200j], {5: 1.0, 2: -2.0}], ids=str
)
def test_saving_loses_nothing(data, tmp_path):
    encoding = aae.encode(data, method="shots", training={"steps": 5, "trials": 2})
    encoding.save(tmp_path / "e.json")
    loaded = aae.load(tmp_path / "e.json")
    for name in ("circuit", "fidelity", "converged", "shots", "trials", "curves", "norm", "shape"):
        assert getattr(loaded, name) == getattr(encoding, name)
    np.testing.assert_array_equal(loaded.recover(), encoding.recover())


def test_only_a_native_entangler_makes_a_file_of_format_2(tmp_path):
    plain, path = aae.load(STORED / "encoding-1.json"), tmp_path / "saved.json"
    added = Gate("zz", (0, 1), 0.3), Gate("sqrt_iswap", (1, 2)), Gate("sqrt_iswap_inv", (0, 1))
    for version, gates in ((1, plain.gates), (2, plain.gates + added)):
        dataclasses.replace(plain, gates=gates).save(path)
        loaded = aae.load(path)
        assert json.loads(path.read_text())["format"] == version and loaded.gates == gates
        state = loaded.circuit.final_state_vector(dtype=complex)
        np.testing.assert_allclose(loaded.state(), state, atol=1e-12)


def test_a_file_of_format_1_opens():
    encoding = aae.load(STORED / "encoding-1.json")
    np.testing.assert_allclose(encoding.recover(), [[3, -4, 12], [1, 0, -2]], atol=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(format=4), "format 4"),
        (lambda d: d.pop("gates"), "no 'gates'"),
        (lambda d: d["gates"][0].__setitem__(2, 1.0), "do not give its fidelity"),
        (lambda d: d["gates"].append(["cx", [0, 7], None]), "malformed gate"),
        (lambda d: d["data"]["real"].append(0.0), "wrong length"),
        (lambda d: d.update(data=None), "damaged"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_by_name(change, message, tmp_path):
    document = json.loads((STORED / "encoding-1.json").read_text())
    change(document)
    (tmp_path / "bad.json").write_text(json.dumps(document))
    with pytest.raises(aae.InputError, match=f"bad.json.*{message}"):
        aae.load(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fidelity": 1.5}, "at most 1"),
        ({"method": "fitt"}, "hybrid, shots, fit"),
        ({"method": "exact"}, "builds no circuit"),
        ({"max_gate": 3}, "max_gates"),
        ({"kernel": "gausian"}, "gaussian"),
        (
            {"kernel": {"name": "gaussian", "bandwidth": 0}},
            "kernel.bandwidth must be a number above 0",
        ),
        ({"training": {"step": 3}}, "steps"),
        ({"training": {"bases": ["Q"]}}, "X, Y and Z"),
        ({"training": 3}, "training must be"),
        ({"ancilla": "no"}, "true or false"),
        ({"connectivity": [[0, 5]]}, "does not link"),
        ({"seed": -1}, "at least 0"),
        ({"kernel": 3}, "kernel must be"),
        ({"qsvd": {}}, "no setting 'qsvd'"),
        ({"device": 3}, "Sampler"),
    ],
    ids=str,
)
def test_bad_arguments_are_refused_with_the_valid_ones(settings, message):
    with pytest.raises(aae.InputError, match=message):
        aae.encode([1, 2, 3], **settings)
