"""What was paid for is collected as it was sent, whatever has changed since."""

import itertools
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import cirq
import pytest

import aae
from aae_backends import DeviceError, Request
from tests.backends.hardware.circuits import Q, request, run_and_check
from tests.backends.stand_ins import capabilities
from tests.backends.stand_ins.cloud import Killed
from tests.reference import paper_prices

WINDOWS = [request(shots=32 * stream, position=(stream, 0)) for stream in (1, 2, 3)]
WINDOW_SHOTS = 3 * 32 * 6
SQUARE = [(1, 2), (2, 3), (3, 4), (4, 1), (4, 5), (5, 6), (6, 7)]


def killed(sampler, requests):
    with pytest.raises(Killed):
        sampler.run(requests)


@pytest.mark.parametrize("fault", ["killed_before", "killed_after", "killed_waiting"])
@pytest.mark.parametrize("dead", [[(4, 1)], [(1, 2)], [(1, 2), (4, 1)]])
def test_couplers_that_die_meanwhile_change_no_bit(aws, connect, fault, dead):
    aws.document, aws.faults = capabilities.superconducting(edges=SQUARE), {0: fault}
    first = connect(aws)
    killed(first, [request()])
    aws.document = capabilities.superconducting(edges=SQUARE, errors=dict.fromkeys(dead, 1))
    resumed = connect(aws)
    assert resumed.patch(4) != first.patch(4)
    assert resumed.coupling(4) == first.coupling(4)  # so that the run builds the same circuits
    for _ in range(2):
        run_and_check(resumed, [request()])
    assert aws.billed == resumed.spent.shots == 120


@pytest.mark.parametrize("second_job", [None, "failed"])
def test_each_shot_is_corrected_for_the_qubits_that_it_was_read_on(aws, connect, second_job):
    aws.document = capabilities.superconducting(edges=SQUARE)
    # The shots are shared by two tasks. If one fails, its shots are taken on the new qubits.
    flipped = [Request.of(cirq.Circuit(cirq.X(Q[0])), None, 35_000, Q[:2])]
    first = connect(aws, mitigate_readout=True)
    old = first.inner.patch(2).sites
    aws.misread = {old[0]: 0.2, old[1]: 0.05}
    aws.faults = {1: "killed_waiting", 2: second_job}  # the first task is the calibration
    killed(first, flipped)
    aws.document = capabilities.superconducting(edges=SQUARE, errors={tuple(sorted(old)): 1})
    resumed = connect(aws, mitigate_readout=True)
    assert set(resumed.inner.patch(2).sites) != set(old)
    assert resumed.run(flipped)[0].frequencies()[0] == pytest.approx([0, 0, 1, 0], abs=0.025)
    assert aws.billed == 45_000 + 25_000 * bool(second_job)  # a calibration only where needed


def test_changed_limits_pay_for_nothing_again(aws, connect):
    aws.document, aws.faults = capabilities.trapped_ion(), {1: "killed_after"}
    killed(connect(aws), [request(shots=100)])
    key = "braket.ir.openqasm.program_set"
    aws.document["action"][key] = capabilities.superconducting()["action"][key]
    aws.document["service"]["shotsRange"] = [10, 50]
    run_and_check(connect(aws), [request(shots=100)])
    assert [job.shots for job in aws.jobs] == [100] * 3


def test_a_program_set_is_the_same_in_every_process():
    script = """
from aae_backends.chips.braket import braket_chip
from aae_backends.chips.chip import best_patch
from aae_backends.chips.circuit import compile_for
from aae_backends.hardware.aws import _source
from aae_backends.translation.template import template_of
from tests.backends.hardware.circuits import request
from tests.backends.stand_ins.capabilities import superconducting
patch = best_patch(braket_chip(superconducting()), 4)
source = _source(compile_for(template_of(request()), patch), True)[0]
"""
    here = {}
    exec(script, here)
    there = subprocess.check_output(
        [sys.executable, "-c", script + "print(source)"],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"PYTHONHASHSEED": "1"},
        text=True,
    )
    assert there.strip() == here["source"] and there.count("input float") > 5


def test_a_conflict_finds_the_task_by_its_tag(aws, connect):
    aws.faults = {4: "killed_after"}
    batch = [request(shots=shots) for shots in range(1, 6)]
    killed(connect(aws), batch)
    aws.jobs[4].payload = aws.jobs[4].payload | {"written by": "another release"}
    listed, search = iter([False, False]), aws.SearchQuantumTasks

    def lagging(query):
        aws.lists_jobs = next(listed, True)
        return search(query)

    aws.SearchQuantumTasks = lagging
    run_and_check(connect(aws), batch)
    assert (len(aws.jobs), aws.submissions) == (5, 7)


def test_a_token_that_braket_has_forgotten_is_not_paid_again(aws, connect):
    aws.faults = {0: "killed_after"}
    killed(connect(aws), [request()])
    run_and_check(connect(aws), [request()])
    assert aws.submissions == 1


def test_the_calls_of_many_windows_share_a_job(ibm, connect):
    sampler = connect(ibm)
    assert sampler.unpaid(WINDOWS) == sampler.quote(WINDOWS)
    run_and_check(sampler, WINDOWS)
    assert [job.shots for job in ibm.jobs] == [WINDOW_SHOTS] and sampler.position == (0, 1)


@pytest.mark.parametrize("fault", ["killed_before", "killed_after", "killed_waiting"])
@pytest.mark.parametrize("groups", [[[0], [1, 2]], [[2, 1], [0]]])
def test_any_regrouping_of_merged_calls_pays_only_for_the_rest(cloud, connect, fault, groups):
    cloud.faults = {0: fault}
    killed(connect(cloud), WINDOWS[:2])
    resumed = connect(cloud, max_shots=WINDOW_SHOTS)
    assert resumed.unpaid(WINDOWS).shots == WINDOW_SHOTS - resumed.spent.shots
    for group in groups:
        resumed.position = (7, 7)
        run_and_check(resumed, [WINDOWS[index] for index in group])
    assert cloud.billed == resumed.spent.shots == WINDOW_SHOTS
    assert resumed.unpaid(WINDOWS).jobs == 0 and resumed.affords(resumed.unpaid(WINDOWS))


def test_a_merged_call_keeps_the_shots_that_it_would_keep_alone(aws, connect):
    aws.document = capabilities.trapped_ion()
    coin = Request.of(cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(3))), shots=30)
    calls = [replace(coin, position=(stream, 0)) for stream in (1, 2, 1)]
    merged = [counts.dense().tolist() for counts in connect(aws).run(calls)]
    alone = connect(aws)
    alone.position = (1, 0)
    assert [counts.dense().tolist() for counts in alone.run([coin, coin])] == merged[::2]
    assert all(a != b for a, b in itertools.combinations(merged, 2)) and aws.billed == 300


@pytest.mark.parametrize(("at", "checkpoint"), [(0, True), (5, False)])
def test_the_same_call_after_ctrl_c_goes_on_with_the_same_device(cloud, tmp_path, at, checkpoint):
    def train(sampler, folder):
        training = {"name": "default", "steps": 3, "trials": 1, "shots": 20, "race": False}
        where = tmp_path / folder if checkpoint else None
        options = {"method": "shots", "optimizer": "adam", "training": training}
        return aae.encode([3, -4, 12, 1], device=sampler, checkpoint=where, **options)

    unbroken = train(aae.device(cloud.name, max_shots=10**6, **cloud.options), "unbroken")
    bill, cloud.jobs, cloud.submissions = cloud.billed, [], 0
    cloud.faults = {at: "killed_waiting"}
    sampler = aae.device(cloud.name, max_shots=10**6, **cloud.options)
    with pytest.raises(Killed):
        train(sampler, "broken")
    assert train(sampler, "broken").circuit == unbroken.circuit and cloud.billed == bill
    train(sampler, "again")
    assert cloud.billed == 2 * bill  # a run that ended is not replayed


def test_a_budget_may_be_raised_in_small_steps(ibm, connect, tmp_path):
    ibm.misread = 0.08
    prices = paper_prices(4).iloc[:5]
    for budget in (15_000, 21_000, 25_000, 36_000, 70_000):
        sampler, short = connect(ibm, max_shots=budget), {"steps": 2}
        aae.svd_entropy(prices, device=sampler, checkpoint=tmp_path, training=short, qsvd=short)
        assert ibm.billed <= budget
    assert ibm.billed > 15_000


def test_a_retired_device_still_gives_up_its_results(aws, connect):
    aws.faults = {0: "killed_waiting"}
    killed(connect(aws), [request()])
    aws.status = "RETIRED"
    resumed = connect(aws)
    run_and_check(resumed, [request()])
    with pytest.raises(DeviceError, match="retired"):
        resumed.run([request()])
