"""A run may leave its jobs in a queue, and several devices may wait side by side."""

import functools

import pytest

from aae_backends import BudgetExhausted
from aae_backends.errors import JobsWaiting
from aae_backends.hardware import queues
from aae_backends.wrappers.budget import Budget, SharedBudget
from tests.backends.hardware.circuits import request, run_and_check
from tests.backends.stand_ins.cloud import Killed

THREE = [request(shots=shots) for shots in (1, 2, 3)]  # a job for each


def test_without_waiting_everything_is_submitted_and_nothing_twice(cloud, connect):
    cloud.faults = {0: "stuck", 2: "stuck"}
    with queues.waiting(False):
        for left in (2, 2, 1):
            with pytest.raises(JobsWaiting, match=f"Waiting for {left} job") as waiting:
                connect(cloud, max_shots=18).run(THREE)
            assert [len(ids) for ids in waiting.value.jobs.values()] == [left]
            cloud.jobs[0].fault = "stuck" if cloud.jobs[0].polls < 3 else None
        cloud.jobs[2].fault = None
        run_and_check(connect(cloud, max_shots=18), THREE)
    assert cloud.submissions == 3


def test_a_batch_joins_the_queue_beside_its_calibration(cloud, connect):
    cloud.faults = {0: "stuck", 1: "stuck"}
    with queues.waiting(False):
        with pytest.raises(JobsWaiting, match="Waiting for 2 jobs"):
            connect(cloud, mitigate_readout=True).run([request()])
        for job in cloud.jobs:
            job.fault = None
        run_and_check(connect(cloud, mitigate_readout=True), [request()])
    assert cloud.submissions == 2


def test_a_run_without_a_journal_waits_all_the_same(aws, connect):
    aws.faults = {0: "slow"}
    with queues.waiting(False):
        run_and_check(connect(aws, journal=None), THREE)


@pytest.fixture
def both(aws, ibm, connect, tmp_path):
    return [connect(each, journal=tmp_path / each.name, timeout=30) for each in (aws, ibm)]


def test_one_queue_does_not_hold_up_another(aws, ibm, both):
    aws.faults = {0: "stuck"}

    def second():
        for _ in range(2):
            run_and_check(both[1], [request()])
        aws.jobs[0].fault = None
        return len(aws.jobs)

    assert queues.side_by_side([lambda: run_and_check(both[0], THREE), second]) == [None, 3]


def test_side_by_side_devices_keep_to_one_budget(aws, ibm, both):
    aws.faults = {0: "slow"}
    with SharedBudget(Budget(100)) as shared:
        for sampler in both:
            shared.add(sampler.account)
        ends = queues.side_by_side([functools.partial(s.run, [request()]) for s in both])
    assert isinstance(ends[1], BudgetExhausted) and (aws.billed, ibm.billed) == (60, 0)


def test_an_interruption_releases_every_journal(aws, ibm, both):
    aws.faults, ibm.faults = {0: "slow"}, {0: "killed_waiting"}
    with pytest.raises(Killed):
        queues.side_by_side([functools.partial(s.run, [request()]) for s in both])
    for sampler in both:
        run_and_check(sampler, [request()])
    assert aws.billed == ibm.billed == 60
