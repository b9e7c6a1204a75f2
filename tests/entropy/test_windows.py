import tracemalloc

import numpy as np
import pandas as pd
import pytest

from aae import read_prices
from aae.entropy.exact import exact_rows
from aae.entropy.windows import windows
from tests.readers.samples import refusal

PRICES = pd.DataFrame(
    50 * np.exp(np.random.default_rng(1).normal(0, 0.03, (10, 3)).cumsum(axis=0)),
    pd.date_range("2020-01-01", periods=10),
    ["A", "B", "C"],
)


def exact_entropies(found):
    return np.array([row["exact"] for row in exact_rows(found)])


def test_a_window_holds_standardised_log_returns():
    found = windows(PRICES, 4, 3)
    assert [(w.index, w.label) for w in found] == list(
        enumerate(["2020-01-04", "2020-01-07", "2020-01-10"])
    )
    returns = np.log(PRICES[3:7]).diff()[1:]
    expected = (returns - returns.mean()) / returns.std(ddof=0) / 3
    np.testing.assert_allclose(found[1].matrix, expected.T)
    assert found[1].tickers == ("A", "B", "C")
    assert found[-1].index == found[1:][1].index == 2 and len(found[1:]) == 2
    with pytest.raises(IndexError):
        found[3]


def test_labels_without_dates_and_with_times():
    assert [w.label for w in windows(PRICES.to_numpy(), 9)] == ["8", "9"]
    hourly = PRICES.set_axis(pd.date_range("2020-01-01", periods=10, freq="h"))
    assert windows(hourly)[0].label == "2020-01-01T04:00:00"


@pytest.mark.parametrize("scale", [1, 100, 1e-200, 1e200])
def test_returns_give_the_same_windows_as_their_prices(scale):
    returns = np.log(PRICES).diff() * scale
    for found in (windows(returns, returns=True), windows(read_prices(returns, returns=True))):
        for ours, theirs in zip(found, windows(PRICES), strict=True):
            assert ours.label == theirs.label
            np.testing.assert_allclose(ours.matrix, theirs.matrix)


@pytest.mark.parametrize("growth", [1, 1.01])
def test_a_stock_without_variance(growth):
    prices = PRICES.copy()
    prices.iloc[2:7, 1] = 50 * growth ** np.arange(5)
    message = refusal(windows, prices)
    assert "B in the window ending 2020-01-07" in message and "flat=drop_stocks" in message
    assert len(windows(prices, 5, 3)) == 2  # no window is the flat one
    without = exact_entropies(windows(prices[["A", "C"]]))
    assert exact_entropies(windows(prices, flat="drop_stocks")) == pytest.approx(without)
    zeroed = windows(prices, flat="zero")
    assert np.isclose(exact_entropies(zeroed), without).tolist() == [i == 2 for i in range(6)]
    assert np.linalg.norm(zeroed[2].matrix) == pytest.approx(1)


@pytest.mark.parametrize(
    ("prices", "options", "words"),
    [
        (PRICES, {"window": 11}, "needs 11 prices of each stock, and the data has 10"),
        (PRICES[:1], {}, "the data has 1"),
        (PRICES, {"window": 2}, "at least 3"),
        (PRICES, {"window": 4.5}, "whole number"),
        (PRICES, {"step": 0}, "at least 1"),
        (PRICES, {"flat": "drop"}, "drop_stocks"),
        (PRICES["A"], {}, "at least 2 stocks"),
        (PRICES * 0 + 1, {"flat": "zero"}, "No stock's returns"),
        (PRICES.mask(PRICES.iat[4, 2] == PRICES), {}, "C on 2020-01-05"),
    ],
)
def test_refusals_come_up_front(prices, options, words):
    assert words in refusal(windows, prices, **options)


def test_memory_does_not_grow_with_windows_times_their_length():
    prices = np.exp(np.random.default_rng(0).normal(0, 0.001, (3000, 10)).cumsum(axis=0))
    tracemalloc.start()
    entropies = exact_entropies(windows(prices, 1500))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(entropies) == 1501 and peak < 20e6  # the matrices together take 180 MB
