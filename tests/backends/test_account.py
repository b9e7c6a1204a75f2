"""One account says what may be spent, and asking it changes nothing."""

import cirq
import pytest

import aae
from aae_backends import BudgetExhausted, Request
from aae_backends.sampler import Quote
from aae_backends.wrappers.budget import Account, Budget, Ledger, SharedBudget, account_of
from aae_backends.wrappers.mitigation import CALIBRATION_STREAMS
from tests.backends.hardware.circuits import request
from tests.reference import paper_prices


def shots(number):
    return Quote(1, number)


def test_only_a_job_that_stops_short_closes_its_sweep(tmp_path):
    ledger, native = Ledger(tmp_path / "ledger.json", Budget(100)), aae.device("native")
    first = Account(Budget(70), ledger.below("a"))
    first.charge(shots(60))
    files = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert [first.affords(shots(n)) for n in (10, 11, 10**9)] == [True, False, False]
    first.stop_short(shots(11))  # for want of its own budget
    assert files == {path: path.read_bytes() for path in tmp_path.iterdir()}
    ledger.below("b").check_open(native)
    first.stop_short(shots(41))
    with pytest.raises(BudgetExhausted, match="was not begun"):
        ledger.below("b").check_open(native)


def test_devices_share_a_budget_and_keep_what_is_reserved(aws, connect):
    paid, free = connect(aws), aae.device("native", max_shots=1000, mitigate_readout=False)
    coin = Request.of(cirq.Circuit(cirq.H(cirq.LineQubit(0))), shots=20)
    free.run([coin])
    with SharedBudget(Budget(150)) as shared:
        shared.add(account_of(paid))
        shared.add(account_of(free), counts_earlier=False)
        shared.reserve(account_of(free), shots(40))
        paid.run([request()])
        assert paid.affords(shots(50)) and not paid.affords(shots(51))
        with pytest.raises(BudgetExhausted, match="max_shots=150"):
            paid.run([request()])
        free.run([coin] * 4)
        assert shared.spent(account_of(free)).shots == 80 and not free.affords(shots(11))
    assert aws.billed == 60 and paid.affords(shots(1000))


def test_a_stream_in_the_range_of_the_calibrations_is_no_calibration(aws, connect):
    stream = CALIBRATION_STREAMS[5]
    first = connect(aws, max_shots=130)
    for call in range(2):
        first.position = (stream, call)
        first.run([request()])
    resumed = connect(aws, max_shots=130)
    resumed.position = (stream, 1)
    assert resumed.affords(shots(70)) and not resumed.affords(shots(71))


def test_each_call_on_a_reused_device_reports_its_own_shots(aws, connect, tmp_path):
    def spent(sampler, **options):
        prices = paper_prices(2).iloc[:3]
        options |= {"qsvd": {"readout_shots": 4096}, "effort": 0}
        return aae.svd_entropy(prices, 3, device=sampler, **options).spent["shots"]

    sampler = connect(aws)
    both = [spent(sampler, checkpoint=tmp_path / "first"), spent(sampler)]
    assert min(both) > 4096 and sum(both) == aws.billed
    assert spent(sampler, checkpoint=tmp_path / "first") == both[0]
    replaying = connect(aws)
    assert [spent(replaying), spent(replaying)] == both and sum(both) == aws.billed
