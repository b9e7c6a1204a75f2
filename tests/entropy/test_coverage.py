"""The 95% intervals hold, over so many windows that intervals of 70% would fail.

At that coverage, 18 of 20 hold once in 28 times, and 35 of 40 once in 116.
"""

import numpy as np
import pandas as pd
import pytest

import aae
from tests.noisy_device import NoisyLine
from tests.reference import Watched


def run(windows, seed, **settings):
    """On separate windows of four stocks, whose common factor differs in strength."""
    rng = np.random.default_rng(seed)
    market = rng.normal(size=(windows, 4, 1)) * rng.uniform(0, 2, (windows, 1, 1))
    returns = 0.02 * (market + rng.normal(size=(windows, 4, 4))).reshape(-1, 4)
    prices = pd.DataFrame(100 * np.exp(np.vstack([np.zeros(4), returns]).cumsum(axis=0)))
    prices.index = pd.bdate_range("2020-01-01", periods=len(prices))
    result = aae.svd_entropy(prices.add_prefix("S"), step=4, seed=seed, **settings)
    table = result.table.assign(error=lambda t: t.estimate - t.exact)
    table = table.assign(holds=table.exact.between(table.low, table.high))
    return table.assign(half=(table.high - table.low) / 2), result.spent["shots"] / windows


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_by_default_on_an_emulated_chip():
    table, shots = run(40, 0, device="emulated_iqm_garnet")
    assert table.holds.sum() >= 35 and table.half.median() < 0.012
    assert rms(table.error) < 0.005 and shots < 60_000


def test_by_default_when_qubits_start_wrong():
    table, _ = run(20, 1, device=NoisyLine(wrong_start=0.01), max_shots=20 * 60_000)
    assert table.holds.sum() >= 18 and table.half.median() < 0.015 and rms(table.error) < 0.005


def test_by_default_under_every_error_at_once():
    errors = {"crosstalk": 0.02, "leakage": 0.001, "drift": 0.2, "misread_together": 0.005}
    table, _ = run(3, 2, device=NoisyLine(wrong_start=0.01, **errors), max_shots=200_000)
    assert (table.error.abs() < 2 * table.half).all() and rms(table.error) < 0.012
    errors = {"crosstalk": 0.02, "drift": 0.2, "correlated_readout_error": 0.005}
    table, _ = run(
        20, 2, device=aae.device("emulated_iqm_garnet", preparation_error=0.01, **errors)
    )
    assert table.holds.sum() >= 18 and rms(table.error) < 0.008


def test_by_shots_alone_on_an_emulated_chip():
    device = Watched(aae.device("emulated_iqm_garnet"))
    table, shots = run(20, 3, method="shots", device=device)
    assert table.holds.sum() >= 18 and (table.half / table.exact).median() < 0.05
    assert rms(table.error / table.exact) < 0.02 and table.fidelity.min() > 0.997
    assert shots == device.shots / 20 and shots < 600_000


@pytest.mark.parametrize(
    "settings",
    [
        {"max_depth": 1},
        {"max_gates": 3},
        {"method": "fit", "max_gates": 5},
        {"method": "fit", "fidelity": 0.9},
    ],
    ids=str,
)
def test_of_a_poor_encoding(settings):
    table, _ = run(20, 4, effort=0, **settings)
    assert table.holds.sum() >= 19 and table.fidelity.min() < 0.99
    assert (table.error.abs() / table.half).max() > 0.4  # so they are not needlessly wide


def test_a_poor_encoding_without_a_target_is_warned_of(caplog):
    settings = {"method": "fit", "minimize": "error", "max_gates": 1}
    table, _ = run(2, 5, device="emulated_iqm_garnet", **settings)
    assert table.holds.all() and not table.converged.any() and "Raise max_gates" in caplog.text
