"""CNOTs for a fidelity of at least 0.99: our fit beside analytic peers and numerical rivals.

    .venv/bin/python scripts/benchmarks/gates.py [VECTOR ...] [--connectivity line] [--plot FILE]

Needs the ``peers`` dependency group. An analytic peer gets the cheapest circuit over a sweep of its
settings, transpiled at level 3 with several seeds and approximation degrees, and may leave its
qubits in any order. Its time is that of its winning setting alone. A numerical rival gets its best
within a time limit. Ours is one call with the defaults, and keeps its qubits in order. Qiskit's
simulator scores every circuit. The others' results are kept in the output folder; delete it to
measure them again.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import sys
import time
from collections.abc import Callable
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np
from gate_peers import PEERS, best_scores, width_of
from gate_rivals import RIVALS, shortest
from gate_scoring import CONNECTIVITIES, FIDELITY, Score, score
from gate_vectors import OTHERS, VECTORS, unit_vector

import aae

PLOTTED = ("paper-8-stocks", "digit-0", "returns-8x8", "lognormal", "chirp", "log-prices")
PLOTTED_BUDGETS = (0.25, 0.4, 0.6, 0.8, 1.0, 1.3, 1.7)  # as shares of our CNOTs for 0.99
PLOTTED_FLOOR = 1e-4  # the least infidelity that the plot tells apart
TITLES = {"line": "On a line", "all": "All-to-all"}
FAMILIES = {"analytic": PEERS, "numerical": RIVALS}
LARGE_FROM = 7  # qubits, from which the shortest circuit is too hard to find for a tie to be usual

Scores = dict[str, Score | None]


class Row(NamedTuple):
    vector: str
    qubits: int
    ours: Score
    peers: Scores

    @property
    def best_peer(self) -> int:
        return min((each.cnots for each in self.peers.values() if each), default=0)


def ours(target: np.ndarray, connectivity: str, **settings: float) -> Score:
    start = time.process_time()
    encoding = aae.encode(target, method="fit", connectivity=connectivity, **settings)
    seconds = time.process_time() - start
    return score(encoding.to_qiskit(), target, connectivity, seconds)


def cached(path: Path, key: dict, measure: Callable[[], Scores]) -> Scores:
    """The scores in the file if they have this key, and otherwise new ones, which it then keeps."""
    if not path.exists() or json.loads(path.read_text())["key"] != key:
        start = time.process_time()
        scores = {k: each and asdict(each) for k, each in measure().items()}
        path.write_text(json.dumps({"key": key, "scores": scores}, indent=1))
        print(f"{path.stem}: took {time.process_time() - start:.0f} s", file=sys.stderr)
    return {k: each and Score(**each) for k, each in json.loads(path.read_text())["scores"].items()}


def peer_score(name: str, peer: str, connectivity: str, folder: Path) -> Score | None:
    """An analytic peer's or a numerical rival's, measured once for this vector and its version."""
    target, stem = unit_vector(name), f"{name}.{peer.replace(' ', '-')}"
    key = {"vector": hashlib.sha256(target.round(9) + 0.0).hexdigest()}
    if peer in PEERS:
        key |= {package: version(package) for package in ("qiskit", "qclib", "mps-to-circuit")}
        return cached(folder / f"{stem}.json", key, lambda: best_scores(peer, target))[connectivity]
    rival = RIVALS[peer]
    return cached(
        folder / f"{stem}.{connectivity}.json",
        key | {"bqskit": version("bqskit"), "seconds": rival.seconds},
        lambda: {connectivity: shortest(rival, target, connectivity)},
    )[connectivity]


def table(rows: list[Row]) -> str:
    def cell(scored: Score | None) -> str:
        if scored is None:
            return "not reached"
        missed = "" if scored.fidelity >= FIDELITY else f" at only {scored.fidelity:.4f}"
        return f"{scored.cnots} / {scored.depth} / {scored.seconds:.2f}{missed}"

    lines = [
        ["Vector", "Qubits", "aae", *rows[0].peers, "aae ÷ best"],
        ["---", *["--:"] * (len(rows[0].peers) + 3)],
    ]
    for row in rows:
        ratio = f"{row.ours.cnots / row.best_peer:.2f}" if row.best_peer else "–"
        lines.append(
            [row.vector, str(row.qubits), *map(cell, [row.ours, *row.peers.values()]), ratio]
        )
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def summary(rows: list[Row]) -> str:
    """A count of 0 has no ratio, or one that would make the mean 0, so it is named instead."""
    compared = [row for row in rows if row.ours.cnots and row.best_peer]
    lines = []
    for least in (1, LARGE_FROM):
        if ratios := [row.ours.cnots / row.best_peer for row in compared if row.qubits >= least]:
            over = f"over the {len(ratios)} from {least} qubits on"
            lines.append(f"Geometric mean of aae ÷ best, {over}: {geometric_mean(ratios):.3f}.")
    if zeros := [row.vector for row in rows if row not in compared]:
        lines.append(f"Left out of the mean, since one side has no CNOT: {', '.join(zeros)}.")
    more = [row.vector for row in compared if row.ours.cnots > row.best_peer]
    missed = [row.vector for row in rows if row.ours.fidelity < FIDELITY]
    lines.append(f"More CNOTs than the best peer: {', '.join(more) or 'never'}.")
    lines.append(f"Below fidelity {FIDELITY}: {', '.join(missed) or 'never'}.")
    return "\n".join(lines)


def plot(rows: list[Row], seed: int, path: Path) -> None:
    import matplotlib
    from matplotlib.ticker import NullFormatter, NullLocator, ScalarFormatter

    from aae.report.figures.theme import COLOURS, INK, MARKERS, STYLE, legend, panels

    with matplotlib.rc_context(STYLE):
        figure, all_axes = panels(len(rows), 2.9, sharey=True)
        for axes, row in zip(all_axes, rows, strict=True):
            budgets = np.unique(np.ceil(row.ours.cnots * np.array(PLOTTED_BUDGETS)))
            target = unit_vector(row.vector)
            curve = [
                ours(target, "line", max_gates=int(gates), effort=0.05, seed=seed)
                for gates in budgets
            ]
            axes.axhline(1 - FIDELITY, color=INK, linewidth=0.8, linestyle=":")
            axes.plot(*_points(curve), ".-", color=COLOURS[0], label="aae by max_gates, low effort")
            marks = {"aae": row.ours, **row.peers}
            for (name, scored), colour, marker in zip(
                marks.items(), COLOURS, MARKERS, strict=False
            ):
                axes.plot(*_points([scored] if scored else []), marker, color=colour, label=name)
            axes.set(title=f"{row.vector}, {row.qubits} qubits", xlabel="CNOTs on a line")
            axes.set(xscale="log", yscale="log", ylim=(1, 0.6 * PLOTTED_FLOOR))
            axes.set_yticks(
                [1, 0.1, 0.01, 1e-3, PLOTTED_FLOOR], ["0", "0.9", "0.99", "0.999", "≥ 0.9999"]
            )
            axes.xaxis.set_major_formatter(ScalarFormatter())
            axes.xaxis.set_minor_formatter(NullFormatter())
            axes.yaxis.set_minor_locator(NullLocator())
            if axes.get_subplotspec().is_first_col():
                axes.set_ylabel("fidelity")
        legend(figure, all_axes[0], per_row=6)
        path.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(path)


def _points(scores: list[Score]) -> tuple[list[int], list[float]]:
    return [each.cnots for each in scores], [
        max(1 - each.fidelity, PLOTTED_FLOOR) for each in scores
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("vectors", nargs="*", help=f"by default all: {', '.join(VECTORS)}")
    parser.add_argument("--connectivity", choices=CONNECTIVITIES, help="by default both")
    parser.add_argument("--seed", type=int, default=0, help="of our fit")
    parser.add_argument("--output", type=Path, default=Path("outputs/benchmarks/gates"))
    parser.add_argument("--plot", type=Path, help="by default gates.png in the output folder")
    parser.add_argument("--no-plot", action="store_true")
    parser.add_argument("--against", choices=FAMILIES, help="by default both")
    arguments = parser.parse_args()
    names, folder, known = arguments.vectors or list(VECTORS), arguments.output, VECTORS | OTHERS
    if unknown := set(names) - set(known):
        parser.error(f"there is no vector {min(unknown)}. Choose from: {', '.join(known)}.")
    folder.mkdir(parents=True, exist_ok=True)

    aae.encode(np.arange(8.0) ** 3 - 30, method="fit", fidelity=1)  # load and compile, untimed
    for connectivity in [arguments.connectivity] if arguments.connectivity else CONNECTIVITIES:
        fitted = {
            name: ours(unit_vector(name), connectivity, fidelity=FIDELITY, seed=arguments.seed)
            for name in names
        }
        for family in [arguments.against] if arguments.against else FAMILIES:
            rows = []
            for name in names:
                peers = {p: peer_score(name, p, connectivity, folder) for p in FAMILIES[family]}
                rows.append(Row(name, width_of(unit_vector(name)), fitted[name], peers))
            heading = f"{TITLES[connectivity]}, {family}: CNOTs / two-qubit depth / CPU seconds"
            print(heading, table(rows), summary(rows), sep="\n\n", end="\n\n", flush=True)
            plotted = [row for row in rows if row.vector in PLOTTED]
            if (connectivity, family) == ("line", "analytic") and plotted and not arguments.no_plot:
                plot(plotted, arguments.seed, arguments.plot or folder / "gates.png")


if __name__ == "__main__":
    main()
