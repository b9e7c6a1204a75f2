"""A user's own devices and loaders, and several vendors' queues."""

import sys
from pathlib import Path

import cirq
import numpy as np
import pytest
from braket.circuits import Circuit
from braket.devices import LocalSimulator
from qiskit import QuantumCircuit

from aae import InputError, compare, device, encode
from aae.comparison import rivals
from aae_backends import BudgetExhausted, JobsWaiting, Sampler
from tests.backends.adapters.providers import Backend, Service
from tests.backends.stand_ins.aws import ARN
from tests.tasks.command import result

DATA = np.array([1, -2, 3, 4]) / 30**0.5
SMALL = {"shots": 1000, "effort": 0}
PAID = [{"device": "aws", "arn": ARN.replace("Standin", name)} for name in ("A", "B")]
TYPED = ("task=compare", "plots=false", "effort=0", "dataset=random", "dataset.qubits=2")
TYPED += ("compare.shots=1000", "hydra.run.dir=out")


class Counting(Sampler):
    """As the manual has it: nothing but ``run``."""

    shots = 0

    def run(self, requests):
        self.shots += sum(request.total_shots for request in requests)
        return device("native", seed=self.next_seed() % 2**32).run(requests)


def test_samplers_are_devices_beside_named_ones_and_are_left_as_they_were():
    mine, other = Counting(), Counting(1)
    table = compare(DATA, [mine, other, "native"], **SMALL)
    assert list(table.device.unique()) == ["custom", "custom #2", "native"]
    assert (abs(table.measured_fidelity - table.fidelity) < 4 * table.stderr).all()
    assert table.attrs["spent"][0]["shots"] == mine.shots == 4000 and mine.position == (0, 0)
    assert compare(DATA, mine, dry_run=True, **SMALL).shots[0] == mine.shots == 4000


def test_the_sdks_own_objects_are_devices_and_a_providers_is_paid_once(tmp_path):
    backend, service = Backend(), Service()
    noisy = {"device": "cirq", "noise": cirq.depolarize(0.05)}
    listed = [backend, service, LocalSimulator(), noisy]
    with pytest.raises(InputError, match="may charge"):
        compare(DATA, listed, **SMALL)
    call = {"stderr": 0.05, "effort": 0, "max_shots": 10**5, "checkpoint": tmp_path}
    table = compare(DATA, listed, **call)
    clean, lost = table[table.device != "cirq"], table[table.device == "cirq"]
    assert len(clean) == 9 and (clean.measured_fidelity > clean.fidelity - 4 * clean.stderr).all()
    assert (lost.measured_fidelity < 0.8).all()
    billed = [each["shots"] for each in table.attrs["spent"][:2]]
    (tmp_path / "finished.json").unlink()
    assert compare(DATA, listed, **call).equals(table)
    assert [backend.billed, service.billed] == billed


def test_a_sampler_that_is_hardware_needs_a_budget_and_keeps_to_it():
    paid = Counting()
    paid.kind = "hardware"
    with pytest.raises(InputError, match="Set max_shots"):
        compare(DATA, [paid], **SMALL)
    with pytest.raises(InputError, match="no price"):
        compare(DATA, [paid], max_usd=5, **SMALL)
    with pytest.raises(BudgetExhausted, match="needs 4,000 shots"):
        compare(DATA, [paid], max_shots=3999, **SMALL)
    assert paid.shots == 0


def test_a_paid_sampler_keeps_its_own_journal_and_budget(aws, tmp_path):
    for _ in range(2):
        paid = device("aws", arn=ARN, max_shots=4000, journal=tmp_path)
        assert compare(DATA, paid, **SMALL).error.isna().all()
    assert aws.billed == 4000


def test_a_checkpoint_knows_its_devices_options_and_its_loaders(tmp_path):
    def run(error=0.01, **loaders):
        chip = device("emulated_rigetti", two_qubit_error=error)
        return compare(DATA, chip, loaders=loaders, checkpoint=tmp_path, **SMALL)

    first, mine = run(), encode(DATA, method="fit", effort=0)
    grown = run(mine=mine)
    assert grown.measured_fidelity[:3].equals(first.measured_fidelity) and len(grown) == 4
    with pytest.raises(InputError, match="two_qubit_error"):
        run(0.02)
    with pytest.raises(InputError, match="other loader mine"):
        run(mine=encode(DATA, method="fit", max_gates=0))


def test_loaders_from_each_sdk_are_measured_in_their_own_index_order(tmp_path):
    """One circuit in three SDKs. It is lopsided, and has a CNOT that a line lacks."""
    data = np.zeros(8)
    data[[0, 5, 7]] = 0.6, 0.64, 0.48
    a, b, c = cirq.LineQubit.range(3)
    in_qiskit = QuantumCircuit(3)
    in_qiskit.ry(2, 2)
    in_qiskit.cx(2, 0)
    in_qiskit.ry(1, 1)
    in_cirq = cirq.Circuit(cirq.ry(2)(a), cirq.CNOT(a, c), cirq.ry(1)(b))
    truth = abs(np.vdot(data, cirq.final_state_vector(in_cirq, dtype=complex))) ** 2
    encode(data, method="fit", ancilla=True, effort=0).save(tmp_path / "e.json")
    loaders = {
        "cirq": in_cirq,
        "qiskit": in_qiskit,
        "braket": Circuit().ry(0, 2).cnot(0, 2).ry(1, 1),
    }
    loaders |= {"depths": encode(data, method="fit", effort=0), "../file": tmp_path / "e.json"}
    devices = ["native", "emulated_iqm_garnet"]
    table = compare(data, devices, loaders=loaders, stderr=0.01, effort=0, checkpoint=tmp_path)
    ideal, noisy = (table[table.device == name].set_index("loader") for name in devices)
    assert list(ideal.index) == ["aae", "paper", "exact", *loaders] and table.error.isna().all()
    assert list(ideal.fidelity[3:6]) == pytest.approx([truth] * 3)
    assert (abs(ideal.measured_fidelity - ideal.fidelity) < 4 * ideal.stderr).all()
    assert ideal.measured_fidelity[3:6].nunique() == 3  # each has shots of its own
    assert (noisy.measured_fidelity[3:] > 0.7 * noisy.fidelity[3:]).all()


@pytest.mark.parametrize(
    ("loaders", "expected"),
    [
        ([QuantumCircuit(2)], "give each loader a name"),
        ({"exact": QuantumCircuit(2)}, "cannot be called 'exact'"),
        ({"mine": QuantumCircuit(3)}, "prepares 3 qubits, and the data has 2"),
        ({"mine": [1, 2, 3, 4]}, "mine cannot be compared. It is a list"),
        ({"mine": "absent.json"}, "Cannot read"),
    ],
)
def test_a_wrong_loader_is_refused_before_any_shot(loaders, expected):
    mine = Counting()
    with pytest.raises(InputError, match=expected):
        compare(DATA, mine, loaders=loaders, **SMALL)
    assert mine.shots == 0


def test_a_loader_of_other_data_is_warned_of_and_scored_against_this(caplog):
    other = encode([0, 1, 0, 0], method="fit")
    table = compare(DATA, "native", loaders={"mine": other}, **SMALL)
    assert (
        table.fidelity[3] == pytest.approx(4 / 30, abs=1e-4)
        and "fidelity of only 0.133" in caplog.text
    )


def test_a_new_rival_takes_one_file(tmp_path, monkeypatch):
    (tmp_path / "nothing.py").write_text(
        "from aae.comparison.loader import GivenLoader\n"
        "from aae.encoding.result import encoding_of\n"
        "def loader(fits): return GivenLoader(encoding_of(fits.setup.data, (), 2))\n"
    )
    monkeypatch.setattr(rivals, "__path__", [*rivals.__path__, str(tmp_path)])
    row = compare(DATA, "native", **SMALL).iloc[-1]
    del sys.modules["aae.comparison.rivals.nothing"]
    assert row.loader == "nothing" and abs(row.measured_fidelity - 1 / 30) < 4 * row.stderr


def test_devices_from_a_config_dir_and_a_saved_loader_survive_a_resume(aae, monkeypatch):
    Path("mine/device").mkdir(parents=True)
    Path("mine/device/lab.yaml").write_text("defaults: [emulated_rigetti]\ntwo_qubit_error: 0.2\n")
    encode([1, 1, 1, 2], method="fit").save("e.json")
    own = (*TYPED, "--config-dir", "mine")
    aae("devices=[{device:lab,nois:1}]", *own).refused("lab has no option nois")
    aae("device=lab", "dry_run=true", *own).succeeded()
    aae("devices=[lab,emulated_rigetti]", "+compare.loaders.saved=e.json", *own).succeeded()
    rows = result("out")["rows"]
    assert [row["loader"] for row in rows[:4]] == ["aae", "paper", "exact", "saved"]
    assert rows[1]["device"] == "lab" and rows[1]["measured_fidelity"] < 0.6
    assert rows[5]["measured_fidelity"] > 0.7
    Path("out/result.json").unlink()
    monkeypatch.chdir("out")
    aae("resume=.").succeeded()
    assert result(".")["rows"] == rows


def test_every_device_joins_its_queue_before_any_is_waited_for(aws, tmp_path):
    """Each job stays queued until all that need no earlier result have been submitted."""
    queued, poll = [], aws.poll
    aws.poll = lambda job: queued.append(job) or "QUEUED" if len(aws.jobs) < 6 else poll(job)
    paid = [each | {"timeout": 5} for each in PAID]
    table = compare(DATA, paid, stderr=0.05, effort=0, max_shots=10**5, checkpoint=tmp_path)
    assert table.error.isna().all() and len(aws.jobs) == 6 and len(set(queued)) == 5


def test_without_waiting_a_call_submits_what_it_can_and_the_next_collects(aws, tmp_path):
    aws.faults = dict.fromkeys(range(99), "stuck")
    call = {"wait": False, "max_shots": 12000, **SMALL}
    with pytest.raises(InputError, match="checkpoint"):
        compare(DATA, PAID, **call)
    for submitted in (6, 8):  # ours follows the choice of its depth
        for _ in range(1 + (submitted == 6)):
            with pytest.raises(JobsWaiting) as waiting:
                compare(DATA, ["native", *PAID], checkpoint=tmp_path, **call)
        assert len(aws.jobs) == submitted and len(waiting.value.jobs) == 2
        for job in aws.jobs:
            job.fault = None
    table = compare(DATA, ["native", *PAID], checkpoint=tmp_path, **call)
    assert table.error.isna().all() and aws.billed == 8000
    assert [each["shots"] for each in table.attrs["spent"]] == [4000] * 3
