"""Unfinished work of each release goes on. Never regenerate the folders in ``stored/``.

A name ends in the number of the release that wrote it. ``cloud.json`` in such a folder, which may
be compressed, holds the jobs that the stand-in had accepted by then, and the results of those that
were waiting.
"""

# ruff: noqa: F811
import json
import lzma
import shutil
from pathlib import Path

import cirq
import numpy as np
import pytest
import sympy

from aae import device, load
from aae.batch.circuit import BatchCircuit
from aae_backends import Request
from aae_backends.native.sampler import NativeSampler
from tests.backends.conftest import aws, cloud, ibm, no_backoff, offline  # noqa: F401
from tests.backends.stand_ins import capabilities
from tests.backends.stand_ins.cloud import Killed
from tests.tasks.command import PAPER4, aae, result, results, snapshot  # noqa: F401

STORED = Path(__file__).parent / "stored"
REPORT = ("task=report", "runs=old", "plots=false", "hydra.run.dir=report")
Q, (T, U) = cirq.LineQubit.range(4), sympy.symbols("t u")
ROUTED = cirq.Circuit(
    cirq.ry(T)(Q[0]),
    cirq.ry(U)(Q[1]),
    cirq.CNOT(Q[0], Q[3]),
    cirq.CNOT(Q[1], Q[3]),
    cirq.rx(0.0)(Q[2]),
)
ANGLES = {"t": [0, np.pi, 0, np.pi], "u": [0, 0, np.pi, np.pi]}
BATCH = [Request.of(ROUTED, ANGLES, shots) for shots in (20, 30)]


@pytest.fixture
def old(tmp_path):
    """Copies a stored folder to ``old``, and gives the stand-in its jobs back."""

    def copy(name, stand_in=None, misread=0.0):
        shutil.copytree(STORED / name, tmp_path / "old")
        for packed in (tmp_path / "old").glob("*.xz"):
            packed.with_suffix("").write_bytes(lzma.decompress(packed.read_bytes()))
        if stand_in:
            stand_in.restore(tmp_path / "old")
            stand_in.misread = misread
        return tmp_path / "old"

    return copy


def stages(path):
    return json.loads(Path(path).read_text())["stages"]


def assert_kept(name, unfinished=()):
    """Each stored stage is as it was, and so was not measured again."""
    for path in (STORED / name).rglob("checkpoint/**/*.json"):
        now = stages("old" / path.relative_to(STORED / name))
        assert all(now[key] == state or key in unfinished for key, state in stages(path).items())


def shots_of(window):
    return window["encoding_shots"] + window["qsvd_shots"]


def test_a_paid_run_goes_on_from_the_middle_of_a_refinement(aae, old, cloud):
    name = f"paid-{cloud.name}-1"
    old(name, cloud, misread=0.08)
    waiting = cloud.jobs[-2:]
    aae("resume=old").succeeded()
    assert_kept(name, unfinished=["encoding"])
    assert all(job.polls for job in waiting) and not any(job.polls for job in cloud.jobs[:22])
    windows = result("old")["windows"]
    first = stages(STORED / name / "checkpoint/window-0.json")["readout"]
    assert windows[0]["estimate"] == first["state"]["estimate"]
    # The windows that were not finished follow the protocol of the first, and pay once.
    assert len({window["encoding_shots"] for window in windows}) == 1
    assert cloud.billed == sum(map(shots_of, windows))
    assert [w["estimate"] for w in windows] == pytest.approx(PAPER4[::3], abs=0.15)
    aae(*REPORT).succeeded()


def test_a_sweep_goes_on_and_its_old_and_new_jobs_form_one_group(aae, old, monkeypatch):
    old("sweep-1")
    (finished,) = (path.parent for path in Path("old").rglob("result.json"))
    before, drawn, run = snapshot(finished), {}, NativeSampler.run

    def counted(sampler, requests):
        drawn[sampler.seed] = drawn.get(sampler.seed, 0) + sampler.quote(requests).shots
        return run(sampler, requests)

    monkeypatch.setattr(NativeSampler, "run", counted)
    assert "Left out as unfinished" in aae(*REPORT).succeeded().err
    aae("resume=old").succeeded()
    assert before.items() <= snapshot(finished).items()
    windows = [run["windows"][0] for run in results("old").values()]
    # The job that had not begun trains as the others did, and then certifies its encoding.
    earlier, certified = sorted({shots_of(window) for window in windows})
    assert len({window["qsvd_shots"] for window in windows}) == 1
    assert drawn.keys() == {1, 2} and drawn[1] < earlier and drawn[2] == certified
    aae(*REPORT, "overwrite=true").succeeded()
    assert [sorted(group["seeds"]) for group in result("report")["groups"]] == [[0, 1, 2]]


def test_a_sweep_with_a_budget_goes_on_within_it(aae, old, aws):
    old("sweep-budget-1", aws, misread=0.08)
    aae("resume=old").succeeded()
    assert_kept("sweep-budget-1", unfinished=["encoding"])
    shots = [shots_of(run["windows"][0]) for run in results("old").values()]
    assert len(shots) == 3 and max(shots) <= 40_000 and aws.billed == sum(shots)
    aae(*REPORT).succeeded()
    assert [sorted(group["seeds"]) for group in result("report")["groups"]] == [[0, 1, 2]]


def test_a_sweeps_budget_is_raised_in_the_same_folders(aae, old, aws):
    old("sweep-budget-1", aws, misread=0.08)
    folders = {path.parent.name for path in Path("old").rglob("run.json")}
    aae("resume=old", "max_shots=500000").succeeded()
    assert_kept("sweep-budget-1", unfinished=["encoding"])
    shots = [shots_of(run["windows"][0]) for run in results("old").values()]
    assert folders < set(results("old")) and len(shots) == 3 and min(shots) > 40_000
    assert aws.billed == sum(shots) + 4000  # the readout of the job that had run out
    aae(*REPORT).succeeded()
    assert [sorted(group["seeds"]) for group in result("report")["groups"]] == [[0, 1, 2]]


def test_a_comparison_goes_on_with_its_fits_and_its_waiting_task(aae, old, aws):
    old("comparison-1", aws)
    aae("resume=old").succeeded()
    assert_kept("comparison-1", unfinished=["aws Standin"])
    found = result("old")
    assert [row["error"] for row in found["rows"]] == [None] * 9
    assert all(row["measured_fidelity"] > 0.95 for row in found["rows"][3:6:2])
    assert set(found["rows"][-1]["layout"]) == {"1", "2"}  # Garnet's qubits were all alike
    assert aws.billed == found["spent"][1]["shots"] == 4000 and aws.jobs[2].polls
    fits = {path.name for path in (STORED / "comparison-1").glob("checkpoint/fit-*")}
    assert {path.name for path in Path("old").glob("checkpoint/fit-*")} == fits
    aae(*REPORT).succeeded()


def test_a_run_on_an_emulator_goes_on(aae, old):
    old("emulated-1")
    aae("resume=old").succeeded()
    assert_kept("emulated-1", unfinished=["encoding"])
    first, second = result("old")["windows"]
    assert first["encoding_shots"] == second["encoding_shots"]
    assert [first["estimate"], second["estimate"]] == pytest.approx(PAPER4[::7], abs=0.15)
    aae(*REPORT).succeeded()


def test_an_encoding_of_30_qubits_opens_and_is_saved_again(tmp_path):
    encoding = load(STORED / "encoding-30-qubits-1.json")
    encoding.save(tmp_path / "again.json")
    assert (encoding.qubits, encoding.two_qubit_gates) == (30, 29)
    assert load(tmp_path / "again.json").circuit == encoding.circuit


def assert_right(counts):
    for request, each in zip(BATCH, counts, strict=True):
        assert each.dense()[range(4), [0b0000, 0b1001, 0b0101, 0b1100]].tolist() == (
            [request.shots] * 4
        )


def forte_with_program_sets():
    document, key = capabilities.trapped_ion(), "braket.ir.openqasm.program_set"
    document["action"][key] = capabilities.superconducting()["action"][key]
    document["service"]["shotsRange"] = [10, 5000]
    return document


@pytest.mark.parametrize(
    ("name", "bill", "document"),
    [
        ("ibm", 480, None),
        ("aws", 440, capabilities.superconducting()),
        *(("aws", 440, capabilities.superconducting(errors={e: 1})) for e in capabilities.RING[:4]),
        ("ion", 1600, capabilities.trapped_ion()),
        ("ion", 1460, forte_with_program_sets()),  # the last two bindings now get just their shots
    ],
)
def test_a_journal_with_retries_and_a_lost_reply_is_collected(request, old, name, bill, document):
    stand_in = request.getfixturevalue("ibm" if name == "ibm" else "aws")
    stand_in.document = document
    folder = old(f"journal-{name}-1", stand_in)
    sampler = device(stand_in.name, max_shots=bill, journal=folder, **stand_in.options)
    for stream in (1, 2):
        sampler.position = (stream, 0)
        assert_right(sampler.run(BATCH))
    assert stand_in.billed == sampler.spent.shots == bill


def collected(folder):
    """For each job of the folder's journal, whether its counts have come."""
    paths = sorted(Path(folder).glob("journal/job-*.json"))
    return [json.loads(path.read_text())["counts"] is not None for path in paths]


def positions(paths):
    parts = (part for path in paths for part in json.loads(path.read_text())["parts"])
    return {tuple(part["position"]) for part in parts}


@pytest.mark.parametrize(
    "name", ["checked-aws-2", "readout-ibm-2", "shots-growth-aws-2", "shots-qsvd-aws-2"]
)
def test_a_run_of_release_2_asks_for_its_waiting_jobs_before_any_other(request, aae, old, name):
    stand_in = request.getfixturevalue(name.split("-")[-2])
    folder = old(name, stand_in, misread=0.02)
    before = collected(folder)
    assert not before[-1]
    stand_in.faults = {0: "killed_before"}
    with pytest.raises(Killed):
        aae("resume=old").succeeded()
    assert collected(folder)[: len(before)] == [True] * len(before)
    jobs = sorted(folder.glob("journal/job-*.json"))
    paid, new = positions(jobs[: len(before)]), positions(jobs[len(before) :])
    assert new and not new & paid
    # Each stream goes on from where it was, so the waiting counts were used and not passed over.
    assert all(call - 1 in {c for s, c in paid | new if s == stream} for stream, call in new)


def test_a_journal_without_a_checkpoint_tells_which_release_began_the_run(aae, old, aws):
    folder = old("shots-qsvd-aws-2", aws, misread=0.02)
    shutil.rmtree(folder / "checkpoint")
    before = len(collected(folder))
    for resumes in (1, 2):  # the first writes a checkpoint, which is of this release
        aws.faults = {aws.submissions: "killed_after"}
        with pytest.raises(Killed):
            aae("resume=old").succeeded()
        assert collected(folder)[:before] == [True] * before
        assert len(aws.jobs) == before + resumes


@pytest.mark.parametrize(
    ("name", "estimates"),
    [("mitigated-aws-2", [0.909101, 0.895720]), ("mitigated-ibm-2", [0.910891])],
)
def test_a_mitigated_run_of_release_2_ends_on_its_waiting_jobs(request, aae, old, name, estimates):
    stand_in = request.getfixturevalue(name.split("-")[-2])
    old(name, stand_in)
    aae("resume=old").succeeded()
    assert_kept(name)
    found = result("old")
    assert stand_in.submissions == 0 and stand_in.billed == found["spent"]["shots"]
    assert all(window["extrapolated"] for window in found["windows"])
    # As the release found without a break, to within a standard error.
    assert [w["estimate"] for w in found["windows"]] == pytest.approx(estimates, abs=0.003)
    aae(*REPORT).succeeded()


def test_a_sweep_of_release_2_goes_on_with_its_ledger(aae, old, aws):
    old("sweep-ledger-2", aws, misread=0.02)
    folders = {path.parent.name for path in Path("old").rglob("run.json")}
    reply = aae("resume=old").succeeded()
    assert_kept("sweep-ledger-2")
    found = results("old")
    assert folders < set(found) and len(found) == 3 and aws.jobs[1].polls
    assert [found[name]["spent"]["shots"] for name in folders] == [12_032] * 2
    assert aws.billed == sum(run["spent"]["shots"] for run in found.values())
    assert f"The sweep has spent {aws.billed:,} shots" in reply.err
    aae(*REPORT).succeeded()
    assert [sorted(group["seeds"]) for group in result("report")["groups"]] == [[0, 1, 2]]


def test_a_killed_batch_of_release_2_fits_only_the_rows_that_are_left(aae, old, monkeypatch):
    shutil.copy(old("batch-2") / "rows.csv", ".")
    fitted, fit = [], BatchCircuit.fit
    monkeypatch.setattr(BatchCircuit, "fit", lambda *given: fitted.append(1) or fit(*given))
    aae("resume=old").succeeded()
    now, whole = load("old/batch.npz"), load(STORED / "batch-2.npz")
    assert len(fitted) == 7 and now.circuit == whole.circuit  # five were done, and a sixth torn
    assert now.angles[:5].tolist() == whole.angles[:5].tolist()
    for batch in (now, whole):
        rows = [encoding.recover() for encoding in batch]
        np.testing.assert_allclose(rows, np.loadtxt("rows.csv", delimiter=","), atol=0.02)
