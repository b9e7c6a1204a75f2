"""Batches against each SDK's own simulator, and through files, threads and interruptions."""

import json
import pickle
import tracemalloc
import zipfile

import cirq
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import aae
from aae.batch import fitting as batch_method
from aae.batch.circuit import BatchCircuit
from aae.readers.vectors.rows import as_rows
from aae.runtime.spool import Spool

RNG = np.random.default_rng(0)
REAL = RNG.normal(size=(20, 32)).cumsum(axis=1)
COMPLEX = REAL[:6, :8] + 1j * REAL[6:12, :8]
QUICK = {"max_gates": 5, "effort": 0}


@pytest.fixture(scope="module", params=[REAL, COMPLEX], ids=["real", "complex"])
def made(request):
    return request.param, aae.encode_batch(request.param, **QUICK)


def state(batch, row):
    bound = cirq.resolve_parameters(
        batch.circuit, dict(zip(batch.symbols, batch.angles[row], strict=True))
    )
    return cirq.final_state_vector(bound, dtype=np.complex128)


def test_each_row_of_angles_gives_its_fidelity_and_the_rows_own_phase(made):
    rows, batch = made
    assert batch.angles.shape == (len(rows), len(batch.symbols)) and batch.two_qubit_gates <= 5
    for k, row in enumerate(rows):
        overlap = np.vdot(row / np.linalg.norm(row), state(batch, k))
        assert overlap == pytest.approx(batch.fidelities[k] ** 0.5, abs=1e-9)
        assert batch[k].recover() == pytest.approx(state(batch, k) * np.linalg.norm(row))
    assert batch.fidelity > 0.9 and len(list(batch)) == len(rows)


def test_qiskit_and_braket_bind_the_angles_in_order(made):
    info, devices = (
        pytest.importorskip("qiskit.quantum_info"),
        pytest.importorskip("braket.devices"),
    )
    _, batch = made
    bound = batch.to_qiskit().assign_parameters(batch.angles[3])
    assert info.Statevector(bound).data == pytest.approx(state(batch, 3))
    inputs = dict(zip(map(str, batch.symbols), batch.angles[3], strict=True))
    task = devices.LocalSimulator().run(batch.to_braket().state_vector(), inputs=inputs)
    assert task.result().values[0] == pytest.approx(state(batch, 3))


def test_tensorflow_quantum_takes_the_circuit_and_angles_as_they_stand(made, monkeypatch):
    monkeypatch.setenv("TF_USE_LEGACY_KERAS", "1")
    layers = pytest.importorskip("tensorflow_quantum").layers
    _, batch = made
    states = layers.State()(batch.circuit, symbol_names=batch.symbols, symbol_values=batch.angles)
    assert abs(np.vdot(states[3].numpy(), state(batch, 3))) == pytest.approx(1, abs=1e-5)


def test_a_saved_or_pickled_batch_is_whole_and_takes_new_rows(made, tmp_path):
    rows, batch = made
    batch.save(tmp_path / "b.npz")
    assert np.array_equal(np.load(tmp_path / "b.npz")["angles"], batch.angles)
    for copy in (aae.load(tmp_path / "b.npz"), pickle.loads(pickle.dumps(batch))):
        assert copy.circuit == batch.circuit and np.array_equal(
            copy[-1].recover(), batch[-1].recover()
        )
        again = copy.encode(rows[::-1])
        assert again.circuit == batch.circuit and np.array_equal(again.angles, batch.angles[::-1])


def test_the_number_of_threads_changes_nothing(monkeypatch):
    found = []
    for threads in "13":
        monkeypatch.setenv("AAE_THREADS", threads)
        found.append(aae.encode_batch(REAL, max_gates=5, effort=0.3).angles)
    assert np.array_equal(*found)


@pytest.mark.parametrize("fidelity", [None, 0.9, 1])
def test_the_mean_reaches_the_target(fidelity):
    batch = aae.encode_batch(REAL[:, :16], fidelity=fidelity, effort=0)
    assert batch.converged and batch.fidelity >= (fidelity or 0.99) - 1e-10
    assert batch.two_qubit_gates <= {None: 7, 0.9: 3, 1: 12}[fidelity]


def test_hard_rows_that_the_sample_missed_lengthen_the_circuit(monkeypatch):
    monkeypatch.setattr(batch_method, "sample_size", lambda rows, qubits: 1)
    angles = np.full(12, np.arcsin(0.02**0.5))  # without a CNOT, these rows lose 0.02
    angles[np.random.default_rng(0).choice(12, 1, replace=False)] = np.arcsin(0.008**0.5)
    batch = aae.encode_batch(
        np.cos(angles)[:, None] * [1, 0, 0, 0] + np.sin(angles)[:, None] * [0, 0, 0, 1]
    )
    assert batch.converged and batch.two_qubit_gates == 1


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(1, 5), st.integers(0, 8), st.integers(0, 4), st.sampled_from(["line", "all"]))
def test_the_limits_hold(qubits, gates, depth, connectivity):
    limits = {"max_gates": gates, "max_depth": depth, "connectivity": connectivity}
    batch = aae.encode_batch(REAL[:2, : 2**qubits], effort=0.2, **limits)
    pairs = [op for op in batch.circuit.all_operations() if len(op.qubits) == 2]
    assert len(pairs) == batch.two_qubit_gates <= gates
    assert len(cirq.Circuit(pairs)) == batch.two_qubit_depth <= depth
    assert connectivity == "all" or all(op.qubits[0].is_adjacent(op.qubits[1]) for op in pairs)


def test_a_missed_target_is_said(log):
    assert not aae.encode_batch(REAL, fidelity=0.999, max_gates=2, effort=0).converged
    assert "below the target 0.999" in log.text


def test_an_interrupted_call_goes_on_from_its_last_whole_row(tmp_path, monkeypatch):
    whole = aae.encode_batch(REAL, checkpoint=tmp_path, **QUICK)
    (journal,) = tmp_path.glob("rows-*.bin")
    content = journal.read_bytes()
    journal.write_bytes(content[: len(content) * 13 // 20 + 9] + bytes(300))
    fitted, fit = [], BatchCircuit.fit
    monkeypatch.setattr(BatchCircuit, "fit", lambda *given: fitted.append(0) or fit(*given))
    monkeypatch.setattr(batch_method, "ShapeSearch", None)
    assert np.array_equal(aae.encode_batch(REAL, checkpoint=tmp_path, **QUICK).angles, whole.angles)
    assert len(fitted) == 7 and journal.read_bytes() == content
    with pytest.raises(aae.InputError, match="other rows"):
        aae.encode_batch(REAL + 1, checkpoint=tmp_path, **QUICK)


def with_row(index, row):
    return [*REAL[:index], row, *REAL[index + 1 :]]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (with_row(7, np.zeros(32)), "Row 7 is all zero"),
        (with_row(19, np.full(32, np.nan)), "Row 19 has NaN"),
        (with_row(3, np.ones(31)), r"Row 3 has shape \(31,\)"),
        (with_row(2, ["x"] * 32) + [np.zeros(32)], "Row 2 has the text.*Other bad rows: 20"),
        (REAL[0], "Row 0 is a single value"),
        ([], "no rows"),
        ({0: 1}, "not a dict"),
    ],
)
def test_a_bad_row_is_named_before_any_work(rows, words, monkeypatch):
    monkeypatch.setattr(batch_method, "ShapeSearch", None)
    with pytest.raises(aae.InputError, match=words):
        aae.encode_batch(rows)


def test_new_rows_must_suit_the_circuit():
    batch = aae.encode_batch(REAL[:2, :8], **QUICK)
    with pytest.raises(aae.InputError, match="needs 5 qubits"):
        batch.encode(REAL)
    with pytest.raises(aae.InputError, match="Row 1 is complex"):
        batch.encode([REAL[0, :8], COMPLEX[0]])


def test_every_kind_of_matrix_gives_the_same_rows(tmp_path):
    rows = REAL[:4].round(3)
    np.save(tmp_path / "c.npy", rows)
    np.save(tmp_path / "f.npy", np.asfortranarray(rows))
    np.savez_compressed(tmp_path / "a.npz", rows)
    pd.DataFrame(rows).add_prefix("x").assign(label=3).to_csv(tmp_path / "t.csv", index=False)
    kinds = pd.DataFrame(rows), sparse.csr_matrix(rows), iter(rows.tolist()), *tmp_path.iterdir()
    for kind in kinds:
        assert np.array_equal(as_rows(kind, None).numbers.array(), rows), kind
    assert Spool([np.array([1]), np.array([0.5]), np.array([1j])]).array().tolist() == [
        [1],
        [0.5],
        [1j],
    ]


def test_memory_does_not_grow_with_the_rows(tmp_path):
    """Reading, checking and hashing 16 MB of rows."""
    np.save(tmp_path / "rows.npy", np.ones((500, 4096)))
    tracemalloc.start()
    as_rows(tmp_path / "rows.npy", None).digest()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4e6


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda header: header.update(format=99), "Upgrade"),
        (lambda header: header.pop("circuit"), "damaged"),
        (lambda header: header["circuit"]["pairs"].reverse(), "damaged"),
        (lambda header: header["circuit"].update(qubits=2), "damaged"),
    ],
)
def test_a_changed_or_cut_file_is_refused(change, words, tmp_path):
    aae.encode_batch(REAL[:2], **QUICK).save(tmp_path / "good")
    with zipfile.ZipFile(tmp_path / "good") as good, zipfile.ZipFile(tmp_path / "bad", "w") as bad:
        change(header := json.loads(good.read("batch.json")))
        for name in good.namelist():
            bad.writestr(name, json.dumps(header) if name == "batch.json" else good.read(name))
    with pytest.raises(aae.InputError, match=words):
        aae.load(tmp_path / "bad")
    (tmp_path / "cut").write_bytes((tmp_path / "good").read_bytes()[:-100])
    with pytest.raises(aae.InputError, match="damaged"):
        aae.load(tmp_path / "cut")


def test_some_rows_are_a_batch_of_their_own(tmp_path):
    batch = aae.encode_batch(REAL[:4, :8], **QUICK)
    for index in (slice(2), slice(None, None, -1), [3, 0], np.arange(4) > 1):
        batch[index].save(tmp_path / "part")
        part = aae.load(tmp_path / "part")
        assert np.array_equal(part.angles, batch.angles[index])
        assert np.array_equal(part.fidelities, batch.fidelities[index])
        assert part[0].norm == pytest.approx(np.linalg.norm(REAL[:4, :8][index][0]))
    with pytest.raises(IndexError, match="none of the 4 rows"):
        batch[4:]


def test_the_options_that_a_message_names_are_keywords(tmp_path):
    table = pd.DataFrame(REAL[:2, :5].round(3)).to_csv(sep="~", decimal=",", index=False)
    (tmp_path / "t.csv").write_text(table)
    options = {"exclude": "0", "separator": "~", "decimal": "comma", "header": True}
    np.savez(tmp_path / "d.npz", train=REAL[:2, 1:5].round(3), test=REAL[2:4, 1:5])
    batch = aae.encode_batch(tmp_path / "t.csv", **options, **QUICK)
    same = aae.encode_batch(tmp_path / "d.npz", column="train", **QUICK)
    assert np.array_equal(batch.angles, same.angles)
    assert np.array_equal(same.encode(tmp_path / "t.csv", **options).angles, batch.angles)
    assert len(batch.encode(tmp_path / "d.npz", column="test")) == 2
