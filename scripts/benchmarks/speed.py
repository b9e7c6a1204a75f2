"""The native engine beside Qulacs, TFQ, Lightning and Aer, on the same cores.

    python scripts/benchmarks/speed.py [steps] [gradients] [startup]

Needs the ``peers`` dependency group and the extras. Each figure is the best of repeated runs of an
engine's fastest route, and each route's result is checked before it counts.
"""

from __future__ import annotations

import argparse
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import cirq
import numpy as np
from speed_engines import ENGINES, SHOTS, Work

import aae
from aae.tasks.datasets import load as datasets


def best_time(run: Callable[[], Any], seconds: float = 0.5) -> float:
    times: list[float] = []
    while sum(times) < seconds or len(times) < 2:
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return min(times)


def compare(title: str, work: Work, kind: str, agrees: Callable[[Any], bool]) -> dict[str, float]:
    """Print a line of the table, and each engine's fastest route on standard error."""
    times = {}
    for name, engine in ENGINES.items():
        routes = getattr(engine, kind)(work)
        for route, run in routes.items():
            if not agrees(run()):
                raise SystemExit(f"{name} ({route}) gives another result")
        if routes:
            times[name], route = min((best_time(run), route) for route, run in routes.items())
            print(
                f"{name}: {1e3 * times[name]:.3g} ms, {engine.precision}, {route}", file=sys.stderr
            )
    peers = [times.get(name) for name in ENGINES if name != "aae"]
    ratios = [f"{each / times['aae']:.1f}×" if each else "" for each in peers]
    print("|", " | ".join([title, f"{1e3 * times['aae']:.3g} ms", *ratios]), "|", flush=True)
    return times


def counts_check(work: Work) -> Callable[[Any], bool]:
    """Against Cirq's probabilities for some bindings: shot noise must explain the distance."""
    rows = np.linspace(0, len(work.bindings) - 1, 12).astype(int)
    sweep = [dict(zip(work.names, work.bindings[row], strict=True)) for row in rows]
    results = (cirq.Simulator().simulate_sweep(work.in_cirq(x), sweep) for x in (False, True))
    wanted = np.array([[abs(r.final_state_vector) ** 2 for r in each] for each in results])
    expected = (wanted * (1 - wanted)).sum() / SHOTS
    return lambda counts: (
        0.7 < ((np.array(counts)[:, rows] / SHOTS - wanted) ** 2).sum() / expected < 1.3
    )


def paper_encodings() -> None:
    """The encoding stage of ``experiment=paper4``: 8 windows, 10 trials, 200 steps."""
    for window in datasets.windows({"name": "paper4"}, 5, 1):
        aae.encode(
            window.matrix,
            method="shots",
            ancilla=True,
            ansatz={"name": "hardware_efficient", "layers": 8},
            kernel="gaussian",
            optimizer={"learning_rate": 0.1, "schedule": "drop"},
            training=dict(
                bases=["Z", "X"], trials=10, steps=200, shots=400, unshifted_shots=400, race=False
            ),
        )


def steps() -> None:
    paper, wide = Work(5, 8), Work(10, 10)
    times = compare(
        "One paper step, 162 circuits × 400 shots", paper, "samplers", counts_check(paper)
    )
    compare(
        "One step at 10 qubits, 10 layers, 402 circuits × 400 shots",
        wide,
        "samplers",
        counts_check(wide),
    )
    ours, theirs = best_time(paper_encodings), 8 * 10 * 200 * times["Qulacs"]
    print(
        f"All of paper4's encoding: {ours:.1f} s; "
        f"Qulacs's sampling alone {theirs:.0f} s, {theirs / ours:.1f}×",
        file=sys.stderr,
    )


def gradients() -> None:
    for size in (16, 20):
        work = Work(size, size)
        wanted = ENGINES["Qulacs"].gradients(work)["backprop"]()
        compare(
            f"One exact gradient at {size} qubits × {size} layers",
            work,
            "gradients",
            lambda found, wanted=wanted: (
                np.linalg.norm(found - wanted) < 0.02 * np.linalg.norm(wanted)
            ),
        )


def startup() -> None:
    def process(*arguments: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            options: Any = {"cwd": folder, "check": True, "capture_output": True}
            return best_time(lambda: subprocess.run([sys.executable, *arguments], **options), 15)

    imports, default = process("-c", "import tensorflow, cirq"), process("-m", "aae")
    print(
        f"\nThe default run {default:.1f} s; "
        f"importing TensorFlow and Cirq {imports:.1f} s: {default / imports:.2f}×"
    )


def main() -> None:
    parts = {part.__name__: part for part in (steps, gradients, startup)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    os.environ["TF_USE_LEGACY_KERAS"] = "1"
    logging.disable(logging.WARNING)
    chosen = parser.parse_args().parts or parts
    print("| Work | `native` |", " | ".join(list(ENGINES)[1:]), "|\n|---|" + "--:|" * len(ENGINES))
    for name in chosen:
        parts[name]()


if __name__ == "__main__":
    main()
