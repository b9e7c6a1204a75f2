"""Resuming on a file that has gained rows, or whose earlier prices were adjusted."""

# ruff: noqa: F811
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from aae_backends.native.sampler import NativeSampler
from tests.backends.conftest import aws, no_backoff, offline  # noqa: F401
from tests.backends.stand_ins.aws import ARN
from tests.tasks.command import EXACT, result, results, snapshot

OUT = "hydra.run.dir=out"
QUICK = ("prices.csv", "effort=0", "plots=false")
PRICES = pd.DataFrame(
    50 * np.exp(np.random.default_rng(0).normal(0, 0.02, (14, 3)).cumsum(axis=0)),
    pd.bdate_range("2024-01-01", periods=14, name="Date"),
    ["A", "B", "C"],
)


def write(table, name="prices.csv"):
    table.to_csv(name, float_format="%.6f")


def exact(table, window=5):
    returns, found = np.diff(np.log(table.to_numpy()), axis=0), []
    for start in range(len(table) - window + 1):
        weights = np.linalg.eigvalsh(np.corrcoef(returns[start : start + window - 1].T)) / 3
        found.append(-weights @ np.log(weights))
    return found


def after_dividend(table):
    """Adjusted closes once B has gone ex-dividend on the last date."""
    table = table.copy()
    table.iloc[:-1, 1] *= 0.9873
    return table


@pytest.fixture
def drawn(monkeypatch):
    """The shots of each call of the simulator."""
    shots, run = [], NativeSampler.run

    def counted(sampler, requests):
        shots.append(sampler.quote(requests).shots)
        return run(sampler, requests)

    monkeypatch.setattr(NativeSampler, "run", counted)
    return shots


def shots_of(windows):
    return sum(window["encoding_shots"] + window["qsvd_shots"] for window in windows)


@pytest.mark.parametrize("revise", [pd.DataFrame.copy, after_dividend])
def test_only_the_new_window_is_measured(aae, drawn, revise):
    write(PRICES[:6])
    aae(*QUICK, OUT).succeeded()
    before = result("out")["windows"]
    write(today := revise(PRICES[:7]))
    drawn.clear()
    assert "2 windows kept, 1 new" in aae("resume=out").succeeded().err
    now = result("out")["windows"]
    assert now[:2] == before and sum(drawn) == shots_of(now[2:])
    assert [window["estimate"] for window in now] == pytest.approx(exact(today), abs=0.01)
    assert "Already finished" in aae("resume=out").succeeded().err
    if revise is not after_dividend:
        aae(*QUICK, "hydra.run.dir=fresh").succeeded()
        assert result("fresh")["windows"] == now


def test_a_paid_run_pays_only_for_the_new_window(aae, aws):
    paid = ("device=aws", f"device.arn={ARN}", "max_shots=1e5", "mitigate=none")
    paid += ("mitigate_readout=true",)
    write(PRICES[["A", "B"]][:3])
    aae(*QUICK, *paid, "window=3", "qsvd.readout_shots=500", OUT).succeeded()
    before, bill = result("out")["windows"], aws.billed
    write(PRICES[["A", "B"]][:4], "today.csv")
    assert "calibration that this run measured" in aae("today.csv", "resume=out").succeeded().err
    now = result("out")
    assert now["windows"][:1] == before and now["config"]["dataset"]["path"].endswith("today.csv")
    assert now["spent"]["shots"] == aws.billed == bill + shots_of(now["windows"][1:]) > bill


def test_shards_keep_their_windows_even_one_that_had_not_begun(aae, drawn):
    write(PRICES[:8])
    aae("-m", *QUICK, "shards=3", "shard=0,1,2", "hydra.sweep.dir=out").succeeded()
    first, second, third = sorted(Path("out").glob("*shards*"))
    before = [result(job)["windows"] for job in (first, second, third)]
    shutil.rmtree(second)
    write(PRICES[:11])
    drawn.clear()
    aae("resume=out").succeeded()
    now = [result(job)["windows"] for job in (first, second, third)]
    assert [now[0], now[1], now[2][:2]] == before and sum(drawn) == shots_of(now[1] + now[2][2:])
    assert [w["exact"] for shard in now for w in shard] == pytest.approx(exact(PRICES[:11]), 1e-5)
    assert len({run["data_sha256"] for run in results("out").values()}) == 1
    assert "has only" not in aae("task=report", "out", "plots=false").succeeded().err


def with_a_cent_more(table):
    table = table.copy()
    table.loc["2024-01-04", "C"] += 0.01
    return table


@pytest.mark.parametrize(
    "change, words",
    [
        (with_a_cent_more, "that of C on 2024-01-04"),
        (lambda table: after_dividend(table[:9]), "that of B on 2024-01-11"),
        (lambda table: table[1:], "2024-01-03 where it had 2024-01-02"),
        (lambda table: table.drop(pd.Timestamp("2024-01-08")), "where it had 2024-01-08"),
        (lambda table: table[:8], "lacks 2024-01-11"),
        (lambda table: table[["A", "B"]], "were A, B, C, and are A, B"),
    ],
)
def test_any_other_change_is_refused_by_its_first_date_and_loses_nothing(aae, change, words):
    write(PRICES[:9])
    aae("prices.csv", *EXACT, OUT).succeeded()
    before = snapshot("out")
    write(change(PRICES))
    aae("resume=out", "max_shots=null").refused("prices.csv has changed", words)
    assert snapshot("out") == before


def test_a_revision_between_the_windows_is_no_change_to_them(aae):
    write(PRICES[:10])
    aae("prices.csv", *EXACT, "window=3", "step=5", OUT).succeeded()
    write(with_a_cent_more(PRICES))
    assert "2 windows kept, 1 new" in aae("resume=out").succeeded().err


def test_given_returns_may_gain_their_largest(aae):
    returns = np.log(PRICES).diff()[1:]
    returns.iloc[-1, 0] = -0.3
    returns[:-1].to_csv("prices.csv")
    aae("prices.csv", *EXACT, "dataset.returns=true", OUT).succeeded()
    returns.to_csv("prices.csv")
    aae("resume=out").succeeded()
    prices = np.exp(pd.concat([0 * returns[:1], returns]).cumsum())
    assert [window["exact"] for window in result("out")["windows"]] == pytest.approx(exact(prices))


def test_a_run_that_kept_no_returns_is_checked_by_its_result(aae, drawn):
    write(PRICES[:6])
    aae(*QUICK, OUT).succeeded()
    Path("out/.data/returns.npz").write_bytes(b"PK\x03\x04")
    write(with_a_cent_more(PRICES[:7]))
    aae("resume=out").refused("returns.npz is damaged")
    shutil.rmtree("out/.data")  # as the releases so far left their folders
    aae("resume=out").refused("ends on 2024-01-05")
    write(PRICES[:7])
    drawn.clear()
    aae("resume=out").succeeded()
    assert sum(drawn) == shots_of(result("out")["windows"][2:]) > 0
