"""Each vendor's limits, prices and reasons."""

import json
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime

import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import aae
from aae_backends import BudgetExhausted, DeviceError, InputError, Request
from aae_backends.chips.limits import ibm_limits, twirls_in
from aae_backends.hardware.braket_service import next_window
from aae_backends.wrappers.twirling import Twirl
from tests.backends.hardware.circuits import Q, request, run_and_check
from tests.backends.stand_ins import capabilities
from tests.reference import paper_prices

EIGHT = [request(shots=shots) for shots in range(1, 9)]  # no two of which can share a job


def test_many_cancelled_jobs_stop_the_run_once(cloud, connect):
    cloud.faults = dict.fromkeys(range(8), "cancelled")
    with pytest.raises(DeviceError, match="was stopped.*cancelled.*7 more"):
        connect(cloud).run(EIGHT)
    run_and_check(connect(cloud), EIGHT)
    assert len(cloud.jobs) == 16


@pytest.mark.parametrize("inputs", [[8], [8, 4]])
def test_what_a_retry_cannot_mend_is_sent_once_and_explained(cloud, connect, inputs):
    cloud.faults = {0: "invalid"}
    with pytest.raises(DeviceError, match="Compilation found a gate that is not supported"):
        connect(cloud).run([request(inputs)])
    assert len(cloud.jobs) == 1


def test_a_device_that_fails_everything_is_only_probed(cloud, connect):
    cloud.faults = dict.fromkeys(range(100), "failed")
    for jobs in (8 + 2, 8 + 2 + 3):
        with pytest.raises(DeviceError, match="failed 3 times.*cryostat warmed up"):
            connect(cloud).run(EIGHT)
        assert len(cloud.jobs) == jobs


def test_too_many_gates_are_refused_before_the_journal_and_in_a_dry_run(aws, connect):
    aws.document = capabilities.trapped_ion()
    deep = Request.of(cirq.Circuit([cirq.CZ(Q[0], Q[1]), cirq.H(Q[1])] * 1001), shots=100)
    for dry_run in (False, True):
        with pytest.raises(InputError, match="native gates, and this device takes at most 2,000"):
            connect(aws, dry_run=dry_run).run([request(), deep])
    assert aws.submissions == connect(aws).spent.jobs == 0


@pytest.mark.parametrize(("most_gates", "is_extrapolated"), [(400, True), (100, False)])
def test_gates_are_repeated_only_as_often_as_the_device_allows(
    aws, connect, monkeypatch, log, most_gates, is_extrapolated
):
    aws.document, aws.max_gates = capabilities.trapped_ion(), most_gates
    monkeypatch.setattr("aae_backends.hardware.braket_service._MAX_IONQ_GATES", most_gates)
    prices, few = paper_prices(4).iloc[:5], {"readout_shots": 1024}
    found = aae.svd_entropy(prices, device=connect(aws, max_shots=9000), qsvd=few)
    [window] = found.table.itertuples()
    assert window.extrapolated is is_extrapolated
    assert ("takes no circuit with its gates repeated" in log.text) is not is_extrapolated
    assert window.estimate == pytest.approx(window.exact, abs=0.15)


def test_a_large_action_is_split(aws, connect, monkeypatch):
    aws.max_action_bytes = 12_000
    for module in ("aws", "braket_service"):
        monkeypatch.setattr(f"aae_backends.hardware.{module}.MAX_ACTION_BYTES", 12_000)
    fixed = Request.of(cirq.Circuit([cirq.CZ(Q[0], Q[1]), cirq.rx(0.1)(Q[1])] * 20), shots=20)
    batch, sampler = [request(list(range(16)) * 4), request(), *[fixed] * 20], connect(aws)
    sampler.run(batch)
    assert len(aws.jobs) == sampler.quote(batch).jobs > 2
    assert max(len(json.dumps(job.payload)) for job in aws.jobs) > 4000
    with pytest.raises(InputError, match="a Braket task at most"):
        sampler.sample(fixed.circuit * 10)


def test_a_retired_or_offline_device_is_named_so(aws, ibm, connect, log):
    aws.status = ibm.status = "OFFLINE"
    for cloud in (aws, ibm):
        log.clear()
        connect(cloud, dry_run=True)
        assert "offline" in log.text
    aws.status = "RETIRED"
    with pytest.raises(InputError, match="is retired"):
        connect(aws, dry_run=True)


def window(day, start, end):
    return {"executionDay": day, "windowStartHour": start, "windowEndHour": end}


@pytest.mark.parametrize(
    ("day", "hour", "opens"),
    [(22, 9, None), (22, 16, (23, 3)), (25, 23, None), (26, 1, None), (26, 2, (28, 3))],
)
def test_the_next_window(day, hour, opens):
    windows = [window("Weekdays", "03:00:00", "15:29:59"), window("Friday", "22:00", "01:59:59")]
    now = datetime(2026, 12, day, hour, tzinfo=UTC)  # the 22nd is a Tuesday
    assert next_window(windows, now) == (opens and datetime(2026, 12, *opens, tzinfo=UTC))


def test_a_closed_device_says_when_it_opens(aws, connect, log, monkeypatch):
    class Saturday(datetime):
        now = staticmethod(lambda zone: datetime(2026, 12, 26, tzinfo=zone))

    monkeypatch.setattr("aae_backends.hardware.aws.datetime", Saturday)
    aws.document["service"]["executionWindows"] = [window("Weekdays", "03:15:00", "15:29:59")]
    connect(aws, dry_run=True)
    assert "Monday 2026-12-28 03:15 UTC" in log.text


def test_throttling_while_ibm_describes_its_device_is_retried(ibm, connect):
    ibm.throttled_lookups = 2
    run_and_check(connect(ibm), [request()])
    with pytest.raises(DeviceError, match="Check the device's name"):
        connect(ibm, name="ibm_misspelt")


def test_ibm_is_quoted_in_seconds(ibm, connect):
    sampler = connect(ibm)
    quote = sampler.quote(EIGHT)
    run_and_check(sampler, EIGHT)
    assert quote.seconds == pytest.approx(8 * 2 + 0.00035 * 108) == ibm.seconds
    assert quote.usd == pytest.approx(1.6 * ibm.seconds) == sampler.spent.usd
    assert connect(ibm, usd_per_shot=0.00056).quote(EIGHT).usd == pytest.approx(quote.usd)
    with pytest.raises(BudgetExhausted, match=r"needs 108 shots \(16.0 s.*max_seconds=16"):
        connect(ibm, max_seconds=16, journal=None).run(EIGHT)


@pytest.mark.parametrize("budget", [{"max_seconds": 30}, {"max_usd": 48}])
@pytest.mark.parametrize("slowness", [2, 100])
def test_jobs_that_take_longer_than_estimated_stay_within_the_budget(
    ibm, connect, budget, slowness
):
    ibm.slowness = slowness
    for _ in range(8):
        sampler = connect(ibm, **budget)
        with pytest.raises((BudgetExhausted, DeviceError)):
            for _ in range(20):
                sampler.run([request()])
    assert sampler.spent.seconds == pytest.approx(ibm.seconds) and 20 < ibm.seconds < 31


@pytest.mark.parametrize(("shots", "billed"), [(1000, 1000), (101, 102), (3, 3)])
def test_ibm_suppresses_errors_at_the_quoted_shots(ibm, connect, shots, billed):
    batch, sampler = [request(shots=shots, suppress_errors=True), request()], connect(ibm)
    run_and_check(sampler, batch)
    assert [job.shots for job in ibm.jobs] == [60, 3 * billed]
    assert sampler.quote(batch).shots == ibm.billed
    plain, suppressed = (
        job.payload["quantum_program"]["passthrough_data"]["post_processor"]["options"]
        for job in ibm.jobs
    )
    for group, key in (("twirling", "enable_gates"), ("dynamical_decoupling", "enable")):
        assert suppressed[group][key] and not plain[group][key]


@pytest.mark.parametrize("suppress_errors", [False, True])
def test_circuits_without_symbols_share_a_job_too(cloud, connect, suppress_errors):
    flips = [Request.of(cirq.Circuit(cirq.X(Q[0])), None, n, Q[:2]) for n in (200, 1000)]
    flips = [replace(each, suppress_errors=suppress_errors) for each in flips]
    counts = connect(cloud).run(flips)
    assert np.array_equal([each.dense()[0] for each in counts], [[0, 0, 200, 0], [0, 0, 1000, 0]])
    assert cloud.billed == 1200 and len(cloud.jobs) == {"ibm": 1, "aws": 2}[cloud.name]


@given(st.lists(st.integers(1, 5000).map(lambda n: n * 25) | st.integers(1, 300)), st.booleans())
def test_ibms_jobs_fit_its_limits_and_add_next_to_no_shots(wanted, twirled):
    limits, delivered = ibm_limits(), Counter()
    jobs = limits.split({(0, row): n for row, n in enumerate(wanted)}, twirled=twirled)
    for shots, bindings in jobs:
        assert shots <= limits.max_shots and len(bindings) <= limits.max_executions
        assert not twirled or shots % twirls_in(shots) == 0
        for _, row in bindings:
            delivered[row] += shots
    assert all(n <= delivered[row] <= n + 8 * twirled for row, n in enumerate(wanted))
    assert len(jobs) <= len(set(wanted)) + 1


def test_what_we_have_twirled_ibm_only_decouples(ibm, connect):
    twirled, pooled = Twirl().apply(request([8], shots=1024), np.random.default_rng(0))
    assert pooled(connect(ibm).run([twirled])[0]).dense()[0, 11] == 1024
    program = ibm.jobs[0].payload["quantum_program"]
    options = program["passthrough_data"]["post_processor"]["options"]
    assert options["dynamical_decoupling"]["enable"] and not options["twirling"]["enable_gates"]
    assert (ibm.jobs[0].executions, program["shots"]) == (8, 128)


def test_a_long_delay_between_shots_is_quoted_and_allowed_for(ibm, connect):
    ibm.rep_delay = 0.004
    sampler, batch = connect(ibm), [request(shots=10_000)]
    assert sampler.quote(batch).seconds == pytest.approx(2 + 30_000 * 0.0041)
    run_and_check(sampler, batch)
    assert sampler.spent.seconds == pytest.approx(ibm.seconds) and len(ibm.jobs) == 1


def test_a_job_that_ran_out_of_time_gets_longer_on_resume(ibm, connect):
    ibm.slowness = 10
    with pytest.raises(DeviceError, match="ran out of time"):
        connect(ibm).run([request()])
    run_and_check(connect(ibm), [request()])
    assert list(ibm.time_limits.values()) == [9, 33]


def test_a_job_counts_with_its_time_limit_until_its_usage_is_final(ibm, connect):
    ibm.slowness, ibm.usage_is_pending = 3, True
    sampler = connect(ibm, max_seconds=60)
    with pytest.raises((BudgetExhausted, DeviceError)):
        for _ in range(30):
            sampler.run([request()])
    assert 30 < ibm.seconds <= sampler.spent.seconds <= 61
    ibm.usage_is_pending = False
    assert connect(ibm).spent.seconds == pytest.approx(ibm.seconds)


def test_an_empty_result_stops_the_run_once(ibm, connect):
    ibm.faults = {0: "empty"}
    with pytest.raises(DeviceError, match="IBM has no result"):
        connect(ibm).run([request()])
    run_and_check(connect(ibm), [request()])


@pytest.mark.parametrize("suppress_errors", [False, True])
def test_a_zz_rotation_is_one_gate_where_ibm_offers_it(ibm, connect, suppress_errors):
    ibm.offers_rzz = True
    turned = cirq.Circuit(cirq.H.on_each(Q[:2]), cirq.ZZ(*Q[:2]) ** -0.7, cirq.H.on_each(Q[:2]))
    sampler = connect(ibm)
    asked = replace(Request.of(turned, shots=4096), suppress_errors=suppress_errors)
    assert sampler.placement(asked).two_qubit_gates == 1
    truth = abs(turned.final_state_vector()) ** 2
    for _ in range(2):  # looking a job up makes the SDK describe the device again, without rzz
        assert sampler.run([asked])[0].frequencies()[0] == pytest.approx(truth, abs=0.03)


def test_the_region_comes_from_the_arn(aws, connect, monkeypatch):
    for name in ("AWS_REGION", "AWS_DEFAULT_REGION"):
        monkeypatch.delenv(name)
    run_and_check(connect(aws), [request()])
    with pytest.raises(InputError, match="names no region"):
        connect(aws, arn="arn:aws:braket:::device/quantum-simulator/amazon/sv1", journal=None)
