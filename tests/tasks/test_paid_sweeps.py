"""Budgets bound the bill of a whole sweep, and raising one pays only for what is new."""

# ruff: noqa: F811
import json
from pathlib import Path

import pytest

from tests.backends.conftest import aws, ibm, no_backoff, offline  # noqa: F401
from tests.backends.stand_ins.aws import ARN
from tests.backends.stand_ins.cloud import Killed
from tests.backends.stand_ins.ibm import NAME
from tests.tasks.command import results

SHORT = ("experiment=smoke", "task=encode", "dataset=random", "dataset.qubits=2", "plots=false")
PAID = (*SHORT, "device=aws", f"device.arn={ARN}", "device.timeout=0")
OUT = "hydra.sweep.dir=out"


def shots(folder="out"):
    return [run["encoding_shots"] for run in results(folder).values()]


@pytest.mark.parametrize("again", [["resume=out"], ["-m", *PAID, "seed=0,1", OUT]])
def test_a_larger_budget_goes_on_in_the_same_folders(aae, aws, again):
    reply = aae("-m", *PAID, "seed=0,1", "max_shots=4000", OUT).succeeded()
    announced = reply.err.index("2 paid jobs × 4,000 shots = 8,000 shots")
    assert announced < reply.err.index("[job 0]")
    folders, short = set(results("out")), aws.billed
    assert 0 < short <= 8000
    aae("resume=out", "max_shots=3000").refused("can only raise")
    aae(*again, "max_shots=1e7").succeeded()
    assert set(results("out")) == folders and min(shots()) > 4000
    assert sum(shots()) <= aws.billed < sum(shots()) + short  # only a wrap-up may be wasted
    bill = aws.billed
    assert aae("resume=out").succeeded().err.count("Already finished") == 2
    assert aae("-m", *PAID, "seed=0,1", "max_shots=4000", OUT).status == 2 and aws.billed == bill


def test_budgets_that_are_swept_over_keep_their_own_folders(aae):
    aae("-m", *SHORT, "max_shots=3000,4000", OUT).succeeded()
    assert sorted(run["config"]["max_shots"] for run in results("out").values()) == [3000, 4000]
    aae("resume=out", "max_shots=5000").refused("cannot change max_shots")
    aae("-m", *SHORT, "sweep_max_shots=1,2", OUT).refused("one budget for the whole sweep")


def test_the_total_holds_across_reruns_and_overwrites(aae, aws):
    aae("-m", *PAID, "seed=0", "max_usd=1000", OUT).succeeded()
    one = aws.billed
    sweep = ("-m", *PAID, "seed=0,1,2", OUT)
    for more in ([], [], ["overwrite=true"]):
        reply = aae(*sweep, "max_usd=1000", f"sweep_max_shots={one * 3 // 2}", *more)
        assert "was not begun" in reply.err and "may spend" not in reply.err
        assert one < aws.billed <= one * 3 // 2
    reply = aae("resume=out", f"sweep_max_shots={5 * one}").succeeded()
    assert shots() == [one] * 3 and f"The sweep has spent {aws.billed:,} shots" in reply.err


def test_a_total_in_dollars_is_budget_enough_and_binds_a_job_resumed_alone(aae, aws):
    aws.faults = {1: "killed_waiting"}
    with pytest.raises(Killed):
        aae("-m", *PAID, "seed=0,1", "sweep_max_usd=10", OUT)
    (job,) = (path.parent for path in Path("out").rglob("run.json"))
    for folder in (job, "out", job):
        aae(f"resume={folder}")
        assert 5 < 0.3 * len(aws.jobs) + 0.002 * aws.billed <= 10


def test_the_total_holds_for_jobs_in_other_processes(aae, tmp_path):
    two = ("sweep=joblib", "hydra.launcher.n_jobs=2")
    out = f"hydra.sweep.dir={tmp_path / 'out'}"  # joblib's workers stay in an earlier test's folder
    aae(*two, *SHORT, "seed=0,1,2", "sweep_max_shots=7000", out)
    accounts = json.loads(Path("out/ledger.json").read_text())["accounts"]
    assert 4000 < sum(shots()) == sum(own["shots"] for own in accounts.values()) <= 7000


def test_overwriting_does_not_lose_a_queued_task(aae, aws):
    run = (*PAID, "max_shots=4000", "hydra.run.dir=out")
    aws.faults = {0: "denied", 1: "killed_waiting"}
    assert aae(*run).status == 1
    with pytest.raises(Killed):
        aae(*run, "overwrite=true")  # a job that was refused is no loss
    aae(*run, "overwrite=true").refused("not collected", "quantum-task/0", "resume=")
    aae("resume=out").succeeded()
    aae(*run, "overwrite=true").succeeded()


def test_seconds_are_shown_and_limit_a_run_on_ibm(aae, ibm):
    real = (*SHORT, "device=ibm", f"device.name={NAME}", "device.timeout=0")
    quoted = aae(*real, "dry_run=true").succeeded().out
    assert quoted == aae(*SHORT, "device=emulated_ibm_boston", "dry_run=true").succeeded().out
    aae(*real, "max_seconds=10", "hydra.run.dir=out").succeeded()
    assert 5 < ibm.seconds <= 10
    jobs, total, seconds, price = quoted.splitlines()[2].replace(",", "").split()
    estimate = 2 * int(jobs) + 0.00035 * int(total)
    assert (seconds, price) == (f"{estimate:.0f}", f"${1.6 * estimate:.2f}")


def test_a_sweep_on_an_emulator_goes_on_while_its_budget_lasts(aae):
    emulated = ("device=emulated_iqm_garnet", "step=8", "seed=range(4)", "plots=false")
    reply = aae("-m", *emulated, "sweep_max_shots=150000", OUT)
    spent = sorted(run["spent"]["shots"] for run in results("out").values())
    assert len(spent) > 1 and 140_000 < sum(spent) <= 150_000
    assert f"has spent {sum(spent):,} shots" in reply.err
