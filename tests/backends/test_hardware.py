import json
import logging
import pickle
import signal
import subprocess
import sys
import traceback
from collections import Counter
from pathlib import Path

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from aae_backends import BudgetExhausted, DeviceError, InputError, Request
from aae_backends.chips.limits import Limits
from aae_backends.hardware.calls import ATTEMPTS, redact
from aae_backends.hardware.journal import Journal
from tests.backends.stand_ins import capabilities
from tests.backends.stand_ins.cloud import SECRET, Killed

A, B = cirq.LineQubit.range(2)
CIRCUIT = cirq.Circuit(cirq.ry(sympy.Symbol("t"))(A), cirq.H(B))
BATCH = [Request.of(CIRCUIT, {"t": [0, np.pi, 0, np.pi]}, shots) for shots in (20, 30)]
SHOTS = 200  # in two jobs


def tables(results):
    """The counts, once it is checked that each binding got its own."""
    for request, counts in zip(BATCH, results, strict=True):
        flipped = counts.dense()[:, 2:].sum(axis=1)
        assert flipped.tolist() == [0, request.shots] * 2 and counts.shots == request.shots
    return [counts.dense().tolist() for counts in results]


@given(
    wanted=st.lists(st.integers(1, 3000), max_size=30),
    least=st.integers(1, 50),
    most=st.integers(50, 900),
    executions=st.integers(1, 20),
    job_shots=st.integers(50, 5000),
)
def test_jobs_fit_the_limits_and_cover_the_batch(wanted, least, most, executions, job_shots):
    delivered = Counter()
    limits = Limits(least, most, executions, job_shots)
    for shots, bindings in limits.split({(0, row): n for row, n in enumerate(wanted)}):
        assert least <= shots <= most and 1 <= len(bindings) <= executions
        assert shots * len(bindings) <= job_shots
        for _, row in bindings:
            delivered[row] += shots
    assert all(n <= delivered[row] < n + least for row, n in enumerate(wanted))


@pytest.mark.parametrize("fault", ["throttled", "lost", "slow"])
def test_transient_faults_cost_nothing(cloud, connect, fault):
    cloud.faults = {0: fault, 1: fault}
    device = connect(cloud)
    tables(device.run(BATCH))
    assert cloud.billed == device.spent.shots == device.quote(BATCH).shots == SHOTS


def test_only_a_failed_job_is_sent_again_and_it_counts(cloud, connect):
    cloud.faults = {1: "failed"}
    device = connect(cloud)
    tables(device.run(BATCH))
    assert cloud.billed == device.spent.shots == SHOTS + 4 * 30


def test_only_the_failed_part_of_a_program_set_is_sent_again(aws, connect):
    aws.faults = {0: "partly_failed"}
    tables(connect(aws).run(BATCH))
    assert [job.shots for job in aws.jobs] == [80, 120, 40]


def test_failing_jobs_stop_at_the_cap_and_a_resumed_run_tries_again(cloud, connect):
    cloud.faults = dict.fromkeys(range(1, 4), "failed")
    with pytest.raises(DeviceError, match="4 circuits failed 3 times"):
        connect(cloud).run(BATCH)
    tables(connect(cloud).run(BATCH))
    assert cloud.billed == 80 + 4 * 120


def test_throttling_stops_at_the_cap(cloud, connect):
    cloud.faults = dict.fromkeys(range(100), "throttled")
    with pytest.raises(DeviceError, match="Resume the run later"):
        connect(cloud).run(BATCH)
    assert (cloud.submissions, cloud.billed) == (ATTEMPTS, 0)


def test_a_job_that_times_out_is_collected_later_and_not_sent_again(cloud, connect):
    cloud.faults = {0: "stuck"}
    with pytest.raises(DeviceError, match="Could not collect.*Timeout"):
        connect(cloud).run(BATCH)
    cloud.jobs[0].fault = None
    tables(connect(cloud).run(BATCH))
    assert cloud.billed == SHOTS


def test_a_cancelled_job_is_sent_again_only_on_resume(cloud, connect):
    cloud.faults = {0: "cancelled"}
    with pytest.raises(DeviceError, match="was stopped"):
        connect(cloud).run(BATCH)
    assert cloud.billed == SHOTS
    tables(connect(cloud).run(BATCH))
    assert cloud.billed == SHOTS + 80


@pytest.mark.parametrize("fault", ["killed_before", "killed_after", "killed_waiting"])
def test_a_kill_at_any_moment_costs_nothing_even_with_no_budget_to_spare(cloud, connect, fault):
    cloud.faults = {3: fault}
    device = connect(cloud, max_shots=2 * SHOTS)
    first = tables(device.run(BATCH))
    with pytest.raises(Killed):
        device.run(BATCH)
    resumed = connect(cloud, max_shots=2 * SHOTS)
    assert resumed.affords(resumed.quote(BATCH))
    assert tables(resumed.run(BATCH)) == first
    assert resumed.affords(resumed.quote(BATCH))
    assert tables(resumed.run(BATCH)) != first
    assert not resumed.affords(resumed.quote(BATCH))
    assert cloud.billed == resumed.spent.shots == 2 * SHOTS


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_kill_9_between_submitting_and_journalling(aws, connect, tmp_path):
    script = """
import os, pickle, signal, sys, aae, pytest
from pathlib import Path
from tests.backends.stand_ins.aws import AwsCloud
folder = Path(sys.argv[1])
cloud = AwsCloud(pytest.MonkeyPatch())
cloud.faults = {1: "killed_after"}
def kill():
    (folder / "cloud").write_bytes(pickle.dumps(cloud.jobs))
    os.kill(os.getpid(), signal.SIGKILL)
cloud.kill = kill
device = aae.device("aws", max_shots=200, journal=folder / "journal", **cloud.options)
from tests.backends.test_hardware import BATCH
device.run(BATCH)
"""
    child = subprocess.run([sys.executable, "-c", script, tmp_path], cwd=Path(__file__).parents[2])
    assert child.returncode == -signal.SIGKILL
    aws.jobs = pickle.loads((tmp_path / "cloud").read_bytes())
    aws.lists_jobs = False  # so the client token alone must prevent a second task
    tables(connect(aws, max_shots=SHOTS).run(BATCH))
    assert aws.billed == SHOTS


def test_the_budget_refuses_a_whole_batch_and_counts_earlier_runs(cloud, connect):
    connect(cloud).run(BATCH)
    device = connect(cloud, max_shots=2 * SHOTS - 1)
    device.position = (0, 1)
    with pytest.raises(BudgetExhausted, match="needs 200 shots.*max_shots=399"):
        device.run(BATCH)
    assert (cloud.billed, device.position) == (SHOTS, (0, 1))


def test_a_retry_that_does_not_fit_is_not_sent(cloud, connect):
    cloud.faults = {1: "failed"}
    with pytest.raises(BudgetExhausted):
        connect(cloud, max_shots=SHOTS + 119).run(BATCH)
    assert cloud.billed == SHOTS


def test_dollars_count_tasks_and_the_minimum_shots(aws, connect):
    aws.document = capabilities.trapped_ion()
    price = 8 * (0.3 + 100 * 0.05)
    with pytest.raises(BudgetExhausted):
        connect(aws, max_usd=price - 0.01).run(BATCH)
    device = connect(aws, max_usd=price)
    results = device.run(BATCH)
    tables(results)
    assert (len(aws.jobs), aws.billed) == (8, 800)
    assert device.spent.usd == pytest.approx(price)
    # The stand-in sorts its shots, so keeping the first few would give only zeros.
    assert 0.35 < sum(counts.dense()[:, 1::2].sum() for counts in results) / SHOTS < 0.65


def test_dollars_need_a_price(aws, ibm, connect):
    aws.document = capabilities.managed_simulator()
    with pytest.raises(InputError, match="no price per shot"):
        connect(aws, max_usd=10)
    with pytest.raises(InputError, match="states no seconds"):
        connect(aws, max_seconds=10)
    with pytest.raises(InputError, match="At a price of zero"):
        connect(ibm, max_shots=None, max_usd=10, usd_per_second=0)
    for price in (0.01, 0):
        with pytest.raises(BudgetExhausted):
            connect(ibm, max_shots=None, max_usd=1.99, usd_per_shot=price).run(BATCH)


def test_a_dry_run_needs_no_budget_and_predicts_the_bill(cloud, connect, tmp_path):
    dry = connect(cloud, max_shots=None, dry_run=True, mitigate_readout=True)
    dry.run(BATCH), dry.run(BATCH)
    assert not cloud.submissions and not (tmp_path / "journal").exists()
    real = connect(cloud, mitigate_readout=True)
    real.run(BATCH), real.run(BATCH)
    assert (dry.total.jobs, dry.total.shots) == (len(cloud.jobs), cloud.billed)
    assert dry.total.usd == pytest.approx(real.inner.spent.usd)


def test_a_resumed_run_does_not_budget_for_its_calibration_again(cloud, connect):
    options = {"mitigate_readout": True, "max_shots": 10_000 + 2 * SHOTS}
    cloud.misread = 0.05
    first = connect(cloud, **options).run(BATCH)
    resumed = connect(cloud, **options)
    resumed.position = (0, 1)
    assert (resumed.run(BATCH)[0].correction == first[0].correction).all()
    assert cloud.billed == options["max_shots"]


def test_a_resumed_run_stays_on_its_qubits_after_a_recalibration(aws, connect):
    aws.faults = {1: "killed_waiting"}
    device = connect(aws)
    with pytest.raises(Killed):
        device.run(BATCH)
    aws.document = capabilities.superconducting(errors={1: 0.2})
    assert connect(aws, journal=None).placement(BATCH[0]) != device.placement(BATCH[0])
    tables(connect(aws).run(BATCH))
    assert aws.billed == SHOTS


def test_another_runs_journal_is_refused(aws, connect):
    connect(aws).run(BATCH)
    with pytest.raises(InputError, match="is of another run"):
        connect(aws).sample(CIRCUIT, {"t": [0, np.pi, 0, 3.14]}, 20)
    assert aws.billed == SHOTS


def test_two_runs_cannot_spend_one_budget_twice(aws, connect, tmp_path):
    first, second = (connect(aws, max_shots=SHOTS) for _ in range(2))
    with Journal(tmp_path / "journal").exclusive(), pytest.raises(InputError, match="Another run"):
        first.run(BATCH)
    first.run(BATCH)
    second.position = (1, 0)
    with pytest.raises(BudgetExhausted):
        second.run(BATCH)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"format": 4}, "has format 4"), ({"shots": -80}, "damaged"), ({"counts": 3}, "damaged")],
)
def test_a_damaged_or_newer_journal_is_refused(aws, connect, tmp_path, change, cause):
    connect(aws).run(BATCH)
    path = tmp_path / "journal" / "job-000000.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(InputError, match=f"job-000000.json.*{cause}"):
        connect(aws)
    path.unlink()
    with pytest.raises(InputError, match="job-000000.json"):
        connect(aws)


def test_a_refusal_is_not_retried_and_no_credential_gets_out(cloud, connect, caplog, tmp_path):
    caplog.set_level(logging.DEBUG, "aae_backends")
    cloud.faults = {1: "throttled", 2: "denied"}
    with pytest.raises(DeviceError, match=r"\[hidden\].*account") as failure:
        connect(cloud).run(BATCH)
    assert cloud.submissions == 3 and "Trying again" in caplog.text
    assert failure.value.__context__ is None
    files = [path.read_text() for path in (tmp_path / "journal").iterdir()]
    assert SECRET not in "".join([caplog.text, *traceback.format_exception(failure.value), *files])


def test_addresses_survive_the_scrubbing():
    for address in (
        "https://quantum.cloud.ibm.com/docs/en/guides/cloud-setup-untrusted#create-a-token-there",
        "https://docs.aws.amazon.com/braket/latest/developerguide/braket-troubleshooting.html",
        "arn:aws:braket:eu-north-1:123456789012:quantum-task/0a1b2c3d-4e5f-6071-8293-a4b5c6d7e8f9",
    ):
        assert redact(f"See {address}.") == f"See {address}."


@pytest.mark.parametrize(
    ("text", "secret"),
    [
        ("Authorization: Bearer {}", "abc.def"),
        ("GET /jobs?access_token={}&limit=1", "abc123"),
        ('{{"apikey": "{}"}}', "abc123"),
        ("proxy https://me:{}@proxy", "abc123"),
        ("key {} is unknown", "AKIA" + "X" * 16),
        ("invalid {}", "aB3/" * 11),
        ("GET https://host/keys/{}/check", "aB3" * 15),
    ],
)
def test_credentials_from_files_are_recognised_by_shape(text, secret):
    assert secret not in redact(text.format(secret))
    assert redact("The device is offline until 14:00.") == "The device is offline until 14:00."
