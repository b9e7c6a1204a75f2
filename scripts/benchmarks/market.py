"""Real daily prices at a market's size: the entropy, the factors, the forecast, and a picture.

    python scripts/benchmarks/market.py [devices] [crashes] [sizes] [forecasts] [factors] [picture]

It needs the ``peers`` dependency group, for skfolio's prices of 20 stocks of the S&P 500. A set is
8 separate windows, each of its own random stocks. Two end in the crashes of 2008 and 2020, and the
others anywhere in 2003 to 2009 or 2016 to 2022. The method was chosen on the years in between and
before.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from set_tables import print_parts
from skfolio.datasets import load_sp500_dataset

import aae
from aae.entropy.pipeline import EntropyRun
from aae.entropy.windows import windows
from aae.plan import Plan

Row = dict[str, Any]
PRICES = load_sp500_dataset()
CRASHES = ("2008-09-29", "2008-12-05"), ("2020-02-28", "2020-04-09")
MIXED = (*CRASHES, *[("2003-04", "2009"), ("2016-04", "2022")] * 3)
DEVICES = ("emulated_iqm_garnet", "emulated_ibm_boston", "emulated_ionq_forte", "emulated_rigetti")
LENGTHS = 20, 40, 60
PICTURED = ["AAPL", "BAC", "GE", "JNJ", "KO", "MSFT", "WMT", "XOM"]
IMAGES = Path(__file__).parents[2] / "docs" / "images"


def prices(stocks: int, returns: int, seed: int, spans: tuple = MIXED) -> np.ndarray:
    """A set's windows, one after another in one price history."""
    rng, moves = np.random.default_rng([seed, stocks, returns]), [np.zeros((1, stocks))]
    for first, last in spans:
        end = rng.choice(PRICES.loc[first:last].index)
        window = PRICES.loc[:end].iloc[-returns - 1 :, rng.choice(20, stocks, replace=False)]
        moves.append(np.diff(np.log(window), axis=0))
    return np.exp(np.vstack(moves).cumsum(axis=0))


def runs(
    device: str, stocks: int, lengths: tuple[int, ...], sets: int, spans: tuple = MIXED, **options
) -> list:
    """Each set's result. The sets take the lengths of a window in turn."""
    options = {"load": "correlations", "device": device} | options
    cases = ((seed, lengths[seed % len(lengths)]) for seed in range(sets))
    return [
        aae.svd_entropy(prices(stocks, n, seed, spans), n + 1, step=n, seed=seed, **options)
        for seed, n in cases
    ]


def rms(errors: Any) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))


def summary(results: list) -> Row:
    table = pd.concat(result.table for result in results)
    return {
        "RMS %": 100 * rms(table.estimate / table.exact - 1),
        "worst %": 100 * (table.estimate / table.exact - 1).abs().max(),
        "millinats": 1000 * rms(table.estimate - table.exact),
        "unmitigated %": 100 * rms(table.unmitigated / table.exact - 1),
        "covered": f"{table.exact.between(table.low, table.high).sum()} of {len(table)}",
        "half-width %": 50 * ((table.high - table.low) / table.exact).median(),
        "most gates": table.two_qubit_gates.max(),
        "with the qSVD": table.total_two_qubit_gates.max(),
        "shots a window": sum(result.spent["shots"] for result in results) // len(table),
    }


def devices(sets: int) -> Iterator[Row]:
    """8 stocks and 20, 40 or 60 returns."""
    for device in DEVICES:
        yield {"device": device, **summary(runs(device, 8, LENGTHS, sets))}


def crashes(sets: int) -> Iterator[Row]:
    """The same with every window in a crash, where a small entropy has a larger relative error."""
    for device in DEVICES:
        yield {"device": device, **summary(runs(device, 8, LENGTHS, sets // 2, CRASHES * 4))}


def sizes(sets: int) -> Iterator[Row]:
    """More stocks, with 60 returns."""
    for stocks, device, share in ((16, "emulated_ibm_boston", 1), (20, "native", 3)):
        began = time.process_time()
        results = runs(device, stocks, (60,), max(1, sets // share))
        seconds = (time.process_time() - began) / len(results) / len(MIXED)
        yield {"device": device, "stocks": stocks, **summary(results), "CPU s a window": seconds}


def forecasts(sets: int) -> Iterator[Row]:
    """The half-width that the calibration gives, beside the median of the run that follows."""
    cases = [(d, 4, 4, "returns") for d in DEVICES] + [(d, 8, 20, "correlations") for d in DEVICES]
    cases += [(d, 8, 8, "returns") for d in DEVICES] + [(d, 8, 20, "returns") for d in DEVICES[:2]]
    for device, stocks, returns, load in [*cases, (DEVICES[1], 16, 60, "correlations")]:
        spans = MIXED[1:4] if stocks * returns > 16 else MIXED
        series = windows(prices(stocks, returns, 0, spans), returns + 1, returns)
        expected = EntropyRun(Plan(load=load), aae.device(device)).forecast(series)
        table = runs(device, stocks, (returns,), 1, spans, load=load)[0].table
        yield {
            "device": device,
            "size": f"{stocks} x {returns}",
            "load": load,
            "gates foreseen": expected.two_qubit_gates,
            "gates": table.total_two_qubit_gates.median(),
            "hopeless": expected.is_hopeless,
            "millinats foreseen": 1000 * expected.half_width,
            "millinats": 500 * (table.high - table.low).median(),
        }


def factors(sets: int) -> Iterator[Row]:
    """Each factor's median and worst error, and how often ±1.96 stderr holds the truth."""
    cases: list[tuple[str, int, Row]] = [(device, 8, {}) for device in ("native", DEVICES[0])]
    cases += [(DEVICES[0], 4, {"qsvd": {"source": "counts"}}), ("native", 4, {"method": "shots"})]
    for device, stocks, options in cases:
        results = runs(device, stocks, LENGTHS, max(1, sets // 2), **options)
        table = pd.concat(result.table for result in results)
        pairs = {
            "absorption": (
                table.absorption_ratio - table.exact_absorption_ratio,
                table.absorption_stderr,
            )
        }
        for key in ("spectrum", "loadings"):
            found, exact, stderr = (
                np.vstack([getattr(result, name) for result in results])
                for name in (key, f"exact_{key}", f"{key}_stderr")
            )
            pairs[key] = found - exact, stderr
        row = {"device": device, "stocks": stocks, "options": options or ""}
        for key, (error, stderr) in pairs.items():
            held = pd.Series((np.abs(error) <= 1.96 * stderr)[np.isfinite(stderr)])
            row[key] = f"{np.median(np.abs(error)):.4f} / {np.abs(error).max():.4f}"
            row[f"{key} held"] = f"{held.sum()} of {len(held)}"
        yield row


def picture(sets: int) -> Iterator[Row]:
    """docs/images/market.png and factors.png: eight stocks through the crash of 2020."""
    table = PRICES.loc["2019-10":"2020-09", PICTURED]
    result = aae.svd_entropy(table, 21, step=5, load="correlations", device=DEVICES[0])
    figure = result.plot()
    figure.axes[0].set_title("8 stocks, 20 daily returns, on an emulated IQM Garnet", loc="left")
    figure.savefig(IMAGES / "market.png")
    result.plot("factors").savefig(IMAGES / "factors.png")
    yield summary([result])


if __name__ == "__main__":
    print_parts(__doc__, devices, crashes, sizes, forecasts, factors, picture)
