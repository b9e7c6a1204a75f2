"""Cut runs beside uncut ones: the overhead, the refinement, the fidelity and the entropy.

    PYTHONPATH=. python scripts/benchmarks/cutting.py [fit] [refine] [fidelity] [entropy]

The faulty device is that of the tests, so run it from the root of a clone.
"""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import aae
from aae.comparison.loader import PlacedCircuit
from aae.comparison.requests import fidelity_request
from aae.estimation.cutting.cuts import cheapest_cuts
from aae.estimation.fidelity import design_for, estimate
from aae.execution.stack import Stack
from tests.reference import OverRotating, fidelity, over_rotated, pairs, unit

Row = dict[str, Any]

QUBITS, WIDTH, EFFORT = 12, 7, 0.3
FAULT = [0.05] * QUBITS  # radians by which every Ry turns too far
X = np.arange(2**QUBITS) / 2**QUBITS
FUNCTIONS = {  # each with its target fidelity
    "gaussian": (np.exp(-((X - 0.5) ** 2) / 0.02), 0.9999),
    "chirp": (np.sin(200 * X**2), 0.95),
    "ringing": (np.exp(-3 * X) * np.sin(900 * X), 0.99),
    "two tones": (np.cos(500 * X) + np.exp(-3 * X) * np.sin(1300 * X), 0.99),
}


def encoded(name: str, max_width: int | None, **settings: Any) -> aae.Encoding:
    data, target = FUNCTIONS[name]
    return aae.encode(data, fidelity=target, effort=EFFORT, max_width=max_width, **settings)


def fits() -> Iterator[Row]:
    for name in FUNCTIONS:
        for width in (None, WIDTH):
            encoding = encoded(name, width, method="fit")
            cuts = cheapest_cuts(pairs(encoding.circuit), QUBITS, WIDTH)
            found = {"CNOTs": encoding.two_qubit_gates, "cuts": len(cuts)}
            yield {"function": name, "max_width": width, **found, "overhead": cuts.overhead}


def refinements() -> Iterator[Row]:
    """Each circuit is scored whole, with the fault, whichever way it was refined."""
    for name in ("ringing", "two tones"):
        for width in (None, WIDTH):
            fitted = encoded(name, width, method="fit")
            refined = encoded(name, width, device=OverRotating(FAULT))
            before, after = (
                fidelity(FUNCTIONS[name][0], over_rotated(each.circuit, FAULT))
                for each in (fitted, refined)
            )
            found = {"no fault": fitted.fidelity, "before": before, "after": after}
            yield {"function": name, "max_width": width, **found, "shots": refined.shots}


def fidelities(runs: int = 60, shots: int = 100_000) -> Iterator[Row]:
    """One circuit, measured whole and cut, with new bases and new shots in each run."""
    for name in ("ringing", "two tones"):
        encoding, target = encoded(name, WIDTH, method="fit"), unit(FUNCTIONS[name][0])
        truth, found = fidelity(target, encoding.circuit), []
        for seed in range(runs):
            design = design_for(target, np.random.default_rng(seed), max_bases=64)
            request = fidelity_request(PlacedCircuit.in_order(encoding), design, shots)
            for width in (QUBITS, WIDTH):
                device = Stack(aae.device("native", seed), width)
                read = estimate(design, device.run([request])[0])
                found.append(
                    (width, read.value - truth, read.stderr, device.quote([request]).shots)
                )
        table = pd.DataFrame(found, columns=["width", "error", "stderr", "shots"])
        for width, own in table.groupby("width"):
            yield {
                "function": name,
                "width": width,
                "RMS error": np.sqrt((own.error**2).mean()),
                "RMS stderr": np.sqrt((own.stderr**2).mean()),
                "covered": f"{(own.error.abs() < 1.96 * own.stderr).sum()} of {runs}",
                "shots": own.shots.max(),
            }


def market(stocks: int, prices: int, seed: int) -> np.ndarray:
    """Random walks that share one factor."""
    rng = np.random.default_rng([seed, stocks])
    returns = rng.normal(size=(prices, 1)) + rng.normal(size=(prices, stocks))
    return 100 * np.exp(0.02 * returns.cumsum(axis=0))


def entropies() -> Iterator[Row]:
    for device, stocks, width, count in (
        ("native", 4, 3, 100),
        ("native", 8, 4, 30),
        ("emulated_iqm_garnet", 4, 3, 10),
    ):
        for limit in (None, width):
            run = aae.svd_entropy(
                market(stocks, 4 * count + 1, seed=1), step=4, device=device, max_width=limit
            )
            table = run.table
            yield {
                "device": device,
                "stocks": stocks,
                "max_width": limit,
                "RMS error": np.sqrt(((table.estimate - table.exact) ** 2).mean()),
                "half-width": (table.high - table.low).median() / 2,
                "covered": f"{table.exact.between(table.low, table.high).sum()} of {len(table)}",
                "trained": table.trained.sum(),
                "shots a window": run.spent["shots"] // len(table),
            }


PARTS = {"fit": fits, "refine": refinements, "fidelity": fidelities, "entropy": entropies}

if __name__ == "__main__":
    logging.getLogger("aae").setLevel(logging.ERROR)
    for part in sys.argv[1:] or PARTS:
        print(pd.DataFrame(PARTS[part]()).round(5).to_string(index=False), end="\n\n", flush=True)
