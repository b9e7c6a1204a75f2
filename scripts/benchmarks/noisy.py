"""The entropy on emulated devices, training by shots, and a comparison: errors and costs.

    python scripts/benchmarks/noisy.py [PART ...] [--sets N]

It needs the ``peers`` dependency group, for skfolio's S&P 500 prices. A set of prices is 8 separate
windows of randomly chosen stocks, with daily, weekly or monthly returns, and has its own seed.
"""

from __future__ import annotations

import functools
import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cirq
import numpy as np
import pandas as pd
from accuracy import OverRotating
from set_tables import print_parts
from skfolio.datasets import load_sp500_dataset

import aae
from aae.cli import main as command
from aae.config.devices import names
from aae.entropy.windows import windows

Row = dict[str, Any]
FIRST_SET = 2000  # the method and its constants were chosen on sets below this
EMULATORS = [name for name in names() if name.startswith("emulated_")]


def prices(stocks: int, seed: int) -> pd.DataFrame:
    rng = np.random.default_rng([seed, stocks])
    table = load_sp500_dataset().loc["2000":].iloc[:: (1, 5, 21)[seed % 3]]
    first = rng.integers(len(table) - 33)
    return table.iloc[first : first + 33, rng.choice(table.shape[1], stocks, replace=False)]


def covered(table: pd.DataFrame) -> str:
    return f"{table.exact.between(table.low, table.high).sum()} of {len(table)}"


def measured(sets: int, connect: Callable[[int], Any], stocks: int = 4, **settings: Any) -> Row:
    seeds = range(FIRST_SET, FIRST_SET + sets)
    runs = [
        aae.svd_entropy(prices(stocks, s), step=4, seed=s, device=connect(s), **settings)
        for s in seeds
    ]
    table, spent = pd.concat(run.table for run in runs), pd.DataFrame(run.spent for run in runs)

    def rms(column: str) -> float:
        return 100 * np.sqrt(((table[column] / table.exact - 1) ** 2).mean())

    return {
        "RMS %": rms("estimate"),
        "millinats": 1000 * np.sqrt(((table.estimate - table.exact) ** 2).mean()),
        "worst %": 100 * (table.estimate / table.exact - 1).abs().max(),
        "unmitigated %": rms("unmitigated"),
        "covered": covered(table),
        "half-width %": 50 * ((table.high - table.low) / table.exact).median(),
        "trained": table.trained.sum(),
        "converged": table.converged.sum(),
        "least fidelity": f"{table.fidelity.min():.4f}",
        "most shots": (table.encoding_shots + table.qsvd_shots).max(),
        "shots a window": spent.shots.sum() // len(table),
        "jobs a run": spent.jobs.mean(),
        "USD a run": spent.usd.mean(),
    }


def devices(sets: int) -> Iterator[Row]:
    """The default entropy on each emulated processor."""
    for name in EMULATORS:
        yield {"device": name, **measured(sets, lambda seed, name=name: aae.device(name, seed))}


def stress(sets: int) -> Iterator[Row]:
    """Noise that no constant was chosen on."""
    doubled = {"two_qubit_error": 0.015, "one_qubit_error": 0.0002}
    cases: dict[str, Callable[[int], Any]] = {
        "Torino": lambda s: aae.device("emulated_ibm_boston", s, snapshot="torino"),
        "Sherbrooke": lambda s: aae.device("emulated_ibm_boston", s, snapshot="sherbrooke"),
        "Forte, doubled": lambda s: aae.device("emulated_ionq_forte", s, **doubled),
        "Rigetti, 4% a gate": lambda s: aae.device("emulated_rigetti", s, two_qubit_error=0.04),
    }
    for size in (0.02, 0.05, 0.15):
        cases[f"Garnet, over-rotated by {size}"] = lambda s, size=size: OverRotating(
            tuple(size * np.random.default_rng(s).uniform(0.5, 1.5, 4)),
            aae.device("emulated_iqm_garnet", s),
        )
    for name, connect in cases.items():
        yield {"device": name, **measured(sets, connect)}
    garnet = measured(sets, lambda seed: aae.device("emulated_iqm_garnet", seed), stocks=8)
    yield {"device": "Garnet, 8 stocks", **garnet}


def shots(sets: int) -> Iterator[Row]:
    """``method=shots`` under noise."""
    for name in ("emulated_ibm_boston", "emulated_iqm_garnet"):
        row = measured(sets, lambda seed, name=name: aae.device(name, seed), method="shots")
        yield {"device": name, **row}
    mild = cirq.depolarize(0.001)
    row = measured(sets, lambda seed: aae.device("cirq", seed, noise=mild), method="shots")
    yield {"device": "Cirq's depolarize(0.001)", **row}


def errors(sets: int) -> Iterator[Row]:
    """The default on the tests' own device, which shares no code with the emulators."""
    sys.path.insert(0, str(Path(__file__).parents[2]))
    from tests.noisy_device import NoisyLine

    others = {"crosstalk": 0.02, "leakage": 0.001, "drift": 0.2, "misread_together": 0.005}
    for name, more in {"wrong starts": {}, "all at once": others}.items():

        def connect(seed: int, more: Any = more) -> Any:
            return aae.device(NoisyLine(seed, wrong_start=0.01, **more), max_shots=10**7)

        yield {"errors": name, **measured(sets, connect)}


def poor(sets: int) -> Iterator[Row]:
    """Encodings that are too short for their data."""
    for limit in ({"max_depth": 1}, {"max_gates": 3}, {"max_gates": 5}, {"fidelity": 0.99}):
        yield {"limit": limit, **measured(sets, lambda seed: aae.device("native", seed), **limit)}


def counts(sets: int) -> Iterator[Row]:
    """``hybrid`` with ``qsvd.source=counts``."""
    for stocks in (4, 8):
        garnet, qsvd = functools.partial(aae.device, "emulated_iqm_garnet"), {"source": "counts"}
        yield {"stocks": stocks, **measured(sets, garnet, stocks, qsvd=qsvd)}


def training(sets: int) -> Iterator[Row]:
    """``method=shots`` on ``native``. A step is a round trip."""
    for stocks in (4, 8):
        seeds = range(FIRST_SET, FIRST_SET + sets)
        runs = [aae.svd_entropy(prices(stocks, s), step=4, seed=s, method="shots") for s in seeds]
        table = pd.concat(run.table for run in runs)
        trips = []
        for seed, window in enumerate(w for s in seeds for w in windows(prices(stocks, s), 5, 4)):
            device = aae.device("native", seed)
            aae.encode(window.matrix, method="shots", fidelity=0.999, device=device, seed=seed)
            trips.append(device.position[1])
        yield {
            "stocks": stocks,
            "encoding shots": round(table.encoding_shots.mean()),
            "round trips": np.mean(trips),
            "least fidelity": f"{table.fidelity.min():.5f}",
            "qSVD shots": round((table.qsvd_shots - table.readout_calls).mean()),
            "worst %": 100 * (table.estimate / table.exact - 1).abs().max(),
            "covered": covered(table),
        }


def compare(sets: int) -> Iterator[Row]:
    """``aae task=compare compare.stderr=0.01``."""
    with tempfile.TemporaryDirectory() as folder:
        command(["task=compare", "compare.stderr=0.01", "plots=false", f"hydra.run.dir={folder}"])
        yield from json.loads(Path(folder, "result.json").read_text())["spent"]


if __name__ == "__main__":
    print_parts(__doc__, devices, stress, errors, poor, shots, counts, training, compare)
