"""The record has what a device was sent and returned, once, however the run was stopped."""

import json

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from qiskit import qasm3
from qiskit.quantum_info import Statevector

from aae import InputError, compare, device, encode, read_counts, svd_entropy
from aae_backends import Counts, Request, Sampler
from aae_backends.wrappers.record import Origin, Recorder
from tests.backends.conftest import aws, no_backoff  # noqa: F401
from tests.backends.stand_ins.aws import ARN
from tests.reference import paper_prices
from tests.tasks.command import aae, result  # noqa: F401

PRICES = paper_prices(4).iloc[:6]
QUICK = {"effort": 0, "qsvd": {"readout_shots": 2048}}
NOTED = {"origin": Origin("part", "stage")}


class Stopped(BaseException):
    pass


class Spy(Sampler):
    """An ideal device that is treated as noisy, and stops the run at one of its calls."""

    is_noisy = True

    def __init__(self, stops_at=None, luck=0):
        self.stops_at, self.luck, self.calls, self.returned = stops_at, luck, 0, []

    def run(self, requests):
        self.calls += 1
        if self.calls == self.stops_at:
            raise Stopped
        counts = device("native", seed=(self.next_seed() + self.luck) % 2**32).run(requests)
        self.returned += [sorted(row[row > 0]) for each in counts for row in each.dense()]
        return counts


def probabilities(qasm):
    """By Qiskit's key, from Qiskit's own reading and simulation."""
    circuit = qasm3.loads(qasm)
    reads = (step for step in circuit.data if step.name == "measure")
    read = {circuit.find_bit(x.clbits[0]).index: circuit.find_bit(x.qubits[0]).index for x in reads}
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    return state.probabilities_dict([read[bit] for bit in range(len(read))])


def unmitigated(rows):
    tally = np.zeros(16)
    plain = (rows.stage == "readout") & (rows.noise_factor == 1) & rows.flipped_start.isna()
    for row in rows[plain].itertuples():
        for key, count in row.counts.items():
            tally[int(key, 2) ^ int(row.flips, 2)] += count
    seen = tally[::5][tally[::5] > 0]
    return -(seen / seen.sum()) @ np.log(seen / seen.sum()) + (len(seen) - 1) / (2 * seen.sum())


def test_qiskit_reads_each_circuit_and_would_give_its_counts(tmp_path):
    """The circuit is lopsided, has a native entangler, and is read in part and out of order."""
    a, b, c, d = cirq.LineQubit.range(4)
    turn = sympy.Symbol("t")
    gates = cirq.X(a), cirq.ry(turn)(b), cirq.H(c), cirq.ZZ(b, c) ** 0.3, cirq.H(c), cirq.CX(b, d)
    request = Request.of(cirq.Circuit(gates), {"t": [1e-7, 1.0]}, 20_000, [c, a, d])
    Recorder(device("native"), tmp_path / "counts.jsonl", False).run([request.noted(**NOTED)])
    rows = read_counts(tmp_path)
    assert list(rows.shots) == [20_000] * 2 and rows.qubits[0] == ("q(3)", "q(2)", "q(1)", "q(0)")
    for row in rows.itertuples():
        expected = {key: p for key, p in probabilities(row.qasm).items() if p > 1e-9}
        assert {k: n / row.shots for k, n in row.counts.items()} == pytest.approx(
            expected, abs=0.02
        )


@given(st.integers(1, 70), st.integers(1, 4), st.integers(0, 2**32))
def test_counts_of_any_width_come_back_as_they_were(tmp_path_factory, width, circuits, seed):
    bits = np.random.default_rng(seed).integers(2, size=(circuits, 300, width), dtype=np.uint8)
    qubits, folder = tuple(cirq.LineQubit.range(width)), tmp_path_factory.mktemp("record")
    fixed = Spy()
    fixed.run = lambda requests: [Counts.from_bits(bits, qubits)]
    request = Request(cirq.FrozenCircuit(), (), np.empty((circuits, 0)), 300, qubits, notes=NOTED)
    Recorder(fixed, folder / "counts.jsonl", False).run([request])
    for counts, shots in zip(read_counts(folder).counts, bits, strict=True):
        keys, tallies = np.unique(["".join(map(str, shot)) for shot in shots], return_counts=True)
        assert counts == dict(zip(keys, tallies, strict=True))


def test_all_is_all_that_ran_and_results_is_what_the_entropy_is_read_from(tmp_path):
    spy = Spy()
    table = svd_entropy(PRICES, device=spy, checkpoint=tmp_path / "a", record="all", **QUICK).table
    everything = read_counts(tmp_path / "a")
    assert sorted(sorted(c.values()) for c in everything.counts) == sorted(spy.returned)
    for label, value in zip(table.label, table.unmitigated, strict=True):
        assert unmitigated(everything[everything.part == label]) == pytest.approx(value, abs=1e-9)
    readout = everything[everything.stage == "readout"]
    plain, folded = (rows.iloc[-1] for _, rows in readout.groupby("noise_factor"))
    gates = [row.qasm.count("\ncx") + row.qasm.count("\ncz") for row in (plain, folded)]
    assert gates[1] == folded.noise_factor * gates[0] > gates[0]
    possible = probabilities(plain.qasm)
    assert all(possible[key] > 1e-5 for key in plain.counts)

    again = svd_entropy(PRICES, device=Spy(), checkpoint=tmp_path / "b", **QUICK).table
    kept = read_counts(tmp_path / "b")
    assert set(kept.stage) == {"calibration", "readout"} < set(everything.stage)
    assert list(kept[kept.stage == "readout"].counts) == list(readout.counts)
    unkept = svd_entropy(PRICES, device=Spy(), checkpoint=tmp_path / "c", record="none", **QUICK)
    assert table.equals(again) and table.equals(unkept.table)
    with pytest.raises(InputError, match="no record"):
        read_counts(tmp_path / "c")


def test_the_test_of_an_undeclared_device_for_noise_is_recorded_too(tmp_path):
    spy = Spy()
    spy.is_noisy = None
    found = svd_entropy(PRICES[:5], device=spy, checkpoint=tmp_path, record="all", **QUICK)
    rows = read_counts(tmp_path)
    assert rows.shots.sum() == sum(map(sum, spy.returned)) == found.spent["shots"]
    assert "noise test" in set(rows.stage)


def test_a_stop_at_any_call_and_a_torn_line_lose_and_double_nothing(tmp_path):
    call, whole = {"record": "all", **QUICK}, Spy()
    svd_entropy(PRICES[:5], device=whole, checkpoint=tmp_path / "whole", **call)
    for stop in range(2, whole.calls + 1):
        folder = tmp_path / str(stop)
        with pytest.raises(Stopped):
            svd_entropy(PRICES[:5], device=Spy(stop), checkpoint=folder, **call)
        before = len(read_counts(folder))
        with (folder / "counts.jsonl").open("a") as file:
            file.write('{"device": "cus')
        assert len(read_counts(folder)) == before
        svd_entropy(PRICES[:5], device=Spy(), checkpoint=folder, **call)
        assert read_counts(folder).equals(read_counts(tmp_path / "whole"))
    assert whole.calls >= 4


def test_repeated_calls_replace_the_earlier_ones_on_a_device_without_a_seed(tmp_path):
    """A kill -9 leaves a record that is ahead of the checkpoint."""
    svd_entropy(PRICES[:5], device=Spy(), checkpoint=tmp_path, **QUICK)
    (tmp_path / "window-0.json").unlink()
    table = svd_entropy(PRICES[:5], device=Spy(luck=1), checkpoint=tmp_path, **QUICK).table
    assert unmitigated(read_counts(tmp_path)) == pytest.approx(table.unmitigated[0], abs=1e-9)


def test_a_later_call_is_replaced_even_by_one_that_is_not_kept(tmp_path):
    request = Request.of(cirq.Circuit(cirq.X(cirq.LineQubit(0))))
    for calls in ([(0, True), (2, True)], [(1, False), (3, True)]):
        recorder = Recorder(device("native"), tmp_path / "counts.jsonl", False)
        for call, is_reported in calls:
            recorder.run([request.noted(origin=Origin("", str(call), is_reported, "part", call))])
    assert list(read_counts(tmp_path).stage) == ["0", "3"]


def test_a_paid_run_that_does_not_wait_records_each_job_once(aws, aae):  # noqa: F811
    aws.faults = dict.fromkeys(range(999), "stuck")
    typed = "device=aws", f"device.arn={ARN}", "max_shots=1e6", "step=4", "effort=0", "plots=false"
    reply = aae(*typed, "qsvd.readout_shots=512", "record=all", "wait=false", "hydra.run.dir=out")
    for _ in range(30):
        if reply.status != 4:
            break
        for job in aws.jobs:
            job.fault = None
        reply = aae("resume=out", "wait=false")
    reply.succeeded()
    rows = read_counts("out")
    assert rows.shots.sum() == aws.billed
    for window in result("out")["windows"]:
        own = rows[rows.part == window["label"]]
        assert unmitigated(own) == pytest.approx(window["unmitigated"], abs=1e-9)
        assert {frozenset(qubits) for qubits in own.qubits} == {frozenset(window["layout"])}


def test_a_comparison_has_a_part_for_each_device_and_loader(tmp_path):
    devices, call = ["native", Spy()], {"shots": 1000, "effort": 0, "mitigate_readout": True}
    table = compare([1, -2, 3, 4], devices, checkpoint=tmp_path, **call)
    rows = read_counts(tmp_path)
    shots = rows[rows.stage == "fidelity"].groupby("part").shots.sum()
    assert dict(shots) == {f"{x.device}, {x.loader}": x.shots for x in table.itertuples()}
    spent = {each["device"]: each["shots"] for each in table.attrs["spent"]}
    assert dict(rows.groupby("device").shots.sum()) == spent


def test_fragments_and_a_samplers_own_calibration_are_recorded_as_they_ran(tmp_path):
    sampler = device("native", mitigate_readout=True)
    inner, data = sampler.inner, np.array([1, 0, 0, 0, 0, 0, 0, 2])
    found = encode(data, device=sampler, max_width=2, checkpoint=tmp_path / "run", record="all")
    rows = read_counts(tmp_path)
    assert rows.shots.sum() == found.spent["shots"] and rows.qubits.map(len).max() == 2
    assert "calibration" in set(rows.stage) and set(rows.run) == {"run"} and sampler.inner is inner


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([{"format": 2}], "has format 2"),
        ([[]], "no format version"),
        ([{"format": 1}, {"device": "a"}], "damaged"),
        (
            [{"format": 1}, {"device": "", "series": "", "call": 0, "requests": [{"data": "A"}]}],
            "dam",
        ),
    ],
)
def test_a_damaged_or_later_record_is_refused(tmp_path, lines, expected):
    (tmp_path / "counts.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    with pytest.raises(InputError, match=expected):
        read_counts(tmp_path)


def test_wrong_arguments_are_named(tmp_path, caplog):
    with pytest.raises(InputError, match="is no folder"):
        read_counts(tmp_path / "absent")
    with pytest.raises(InputError, match="record must be one of results, all, none"):
        encode([1, 2], record=True)
    encode([1, 2], method="fit", record="all")
    assert "record has no effect" in caplog.text
