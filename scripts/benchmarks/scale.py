"""Time, memory and gates of the fit against the number of qubits.

    python scripts/benchmarks/scale.py [--plot docs/images/scale.png]

Each point is a whole process, imports included. The photograph needs the ``peers`` group.
"""

from __future__ import annotations

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import aae

SIZES = {"chirp": range(4, 21, 2), "photograph": range(6, 15, 2), "noise": range(4, 13, 2)}
FIDELITY = {"chirp": 0.99, "photograph": 0.98, "noise": 0.99}


def vector(kind: str, qubits: int) -> np.ndarray:
    if kind == "noise":
        return np.random.default_rng(0).normal(size=2**qubits)
    if kind == "chirp":
        x = np.linspace(0, 1, 2**qubits)
        return np.sin(40 * x**2) * np.exp(-2 * x)
    from sklearn.datasets import load_sample_image

    side, square = 2 ** (qubits // 2), load_sample_image("china.jpg").mean(axis=2)[:384, 128:512]
    return square.reshape(side, 384 // side, side, -1).mean(axis=(1, 3))


def measure(kind: str, qubits: int) -> dict[str, object]:
    data, start = vector(kind, qubits), time.perf_counter()
    encoding = aae.encode(data, method="fit", fidelity=FIDELITY[kind])
    return {
        "data": kind,
        "qubits": qubits,
        "fidelity": round(encoding.fidelity, 4),
        "CNOTs": encoding.two_qubit_gates,
        "seconds": round(time.perf_counter() - start, 1),
        "peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
    }


def plot(table: pd.DataFrame, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.2), layout="constrained")
    for axes, column in zip(figure.subplots(1, 3), ("CNOTs", "seconds", "peak MB"), strict=True):
        styles = zip(SIZES, ("#0072B2", "#009E73", "#D55E00"), "os^", strict=True)
        for kind, colour, marker in styles:
            rows, label = table[table.data == kind], f"{kind}, fidelity {FIDELITY[kind]}"
            axes.plot(rows.qubits, rows[column], marker=marker, color=colour, label=label)
        axes.set(xlabel="qubits", ylabel=column, xticks=range(4, 21, 4))
        axes.set(**({"ylim": (0, None)} if column == "peak MB" else {"yscale": "log"}))
        axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", default="scale.png")
    path = parser.parse_args().plot
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        pool.submit(measure, "noise", 4).result()  # fills the compile cache
        jobs = [pool.submit(measure, kind, n) for kind, sizes in SIZES.items() for n in sizes]
        table = pd.DataFrame(job.result() for job in jobs)
    print(table.to_string(index=False))
    plot(table, path)


if __name__ == "__main__":
    main()
