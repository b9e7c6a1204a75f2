"""The fit's options, each beside its yardstick, on a line or on an emulated device.

    python scripts/benchmarks/gate_options.py [SECTION ...] [--vectors NAME ...] [--seed 0]

``quick`` sets ``effort=0`` beside the default and Qiskit's time, ``depth`` sets ``minimize=depth``
beside plain brickwork, ``error`` sets ``minimize=error`` beside the best ``max_gates``, and
``exact`` sets our exact synthesis beside Qiskit's. The vectors need the ``peers`` group.
"""

from __future__ import annotations

import argparse
import logging
import time
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from gate_scoring import FIDELITY, Score, score
from gate_vectors import OTHERS, VECTORS, unit_vector

import aae
from aae.circuits.connectivity import brick_pairs, edges_of, line, rounds
from aae.circuits.synthesis import exact_cost
from aae.fit.problems.dense import DenseProblem
from aae.fit.problems.problem import UNLIMITED
from aae_backends.native.exact import infidelity_goal

Rows = Iterator[dict[str, Any]]

DEVICES = ("ibm_boston", "ibm_brussels", "iqm_garnet", "ionq_forte", "rigetti", "google_weber")
ON_DEVICES = ("returns-8x8", "mnist-16x16")
ON_A_LINE = (*VECTORS, *OTHERS)
BRICKWORK_STARTS, BRICKWORK_GRADIENTS = 3, 2000
FIRST_BUDGET, BUDGET_FACTOR = 4, 1.25  # of the coarse sweep of max_gates
FINE_BUDGETS = 2  # on either side of the coarse sweep's best


def width_of(name: str) -> int:
    return len(unit_vector(name)).bit_length() - 1


@cache
def fitted(name: str, seed: int, **settings: Any) -> Score:
    target, start = unit_vector(name), time.process_time()
    encoding = aae.encode(target, method="fit", seed=seed, **settings)
    seconds = time.process_time() - start
    found = score(encoding.to_qiskit(), target, "line", seconds)
    if found.fidelity < FIDELITY:
        raise RuntimeError(f"{name} reached only {found.fidelity} with {settings}.")
    return found


def qiskit_run(target: np.ndarray, connectivity: str, seed: int) -> tuple[int, float]:
    """The CNOTs and the CPU seconds of StatePreparation, transpiled at level 3."""
    from qiskit import QuantumCircuit, transpile
    from qiskit.circuit.library import StatePreparation
    from qiskit.transpiler import CouplingMap

    start, circuit = time.process_time(), QuantumCircuit(len(target).bit_length() - 1)
    circuit.append(StatePreparation(target), circuit.qubits)
    coupling = CouplingMap.from_line(circuit.num_qubits) if connectivity == "line" else None
    options = {"coupling_map": coupling, "optimization_level": 3, "seed_transpiler": seed}
    compiled = transpile(circuit, basis_gates=["cx", "u"], **options)
    return compiled.count_ops()["cx"], time.process_time() - start


def quick(names: list[str], seed: int) -> Rows:
    for name in names or ON_A_LINE:
        default, found = fitted(name, seed), fitted(name, seed, effort=0)
        theirs = min(qiskit_run(unit_vector(name), "line", seed)[1] for _ in range(2))
        yield {
            "vector": name,
            "default": cell(default),
            "effort=0": cell(found),
            "Qiskit's seconds": f"{theirs:.2f}",
            "CNOTs ÷ default": found.cnots / default.cnots,
            "seconds ÷ Qiskit": found.seconds / theirs,
        }


def brickwork_depth(target: np.ndarray, seed: int) -> int:
    """The least depth at which plain brickwork, from a few random starts, reaches the fidelity."""
    qubits, rng = len(target).bit_length() - 1, np.random.default_rng(seed)
    is_complex = bool(np.iscomplexobj(target))
    problem = DenseProblem(
        goal=infidelity_goal(target, is_complex),
        qubits=qubits,
        is_complex=is_complex,
        edges=line(qubits),
        target_loss=1 - FIDELITY,
    )

    def is_enough(depth: int) -> bool:
        pairs = brick_pairs(rounds(problem.edges), UNLIMITED, depth)
        starts = (problem.random(pairs, rng) for _ in range(BRICKWORK_STARTS))
        return any(problem.is_met(problem.optimise(each, BRICKWORK_GRADIENTS)) for each in starts)

    return next(filter(is_enough, count(1)))


def depth(names: list[str], seed: int) -> Rows:
    for name in names or ON_A_LINE:
        default, found = fitted(name, seed), fitted(name, seed, minimize="depth")
        bricks = brickwork_depth(unit_vector(name), seed)
        yield {
            "vector": name,
            "default": cell(default),
            "minimize=depth": cell(found),
            "brickwork's depth": bricks,
            "depth ÷ brickwork": found.depth / bricks,
            "CNOTs ÷ default": found.cnots / default.cnots,
        }


@cache
def plain_fit(name: str, edges: Any, gates: int, seed: int, effort: float) -> aae.Encoding:
    settings = {"connectivity": edges, "max_gates": gates, "seed": seed, "effort": effort}
    return aae.encode(unit_vector(name), method="fit", **settings)


def best_budget(noisy: Callable[[int, float], float]) -> tuple[float, int]:
    """The best fidelity and its max_gates: a coarse sweep of quick fits, then full ones nearby."""
    coarse, gates = {0: noisy(0, 0)}, FIRST_BUDGET
    while max(coarse, key=coarse.__getitem__) in list(coarse)[-3:]:
        coarse[gates], gates = noisy(gates, 0), round(gates * BUDGET_FACTOR)
    middle = max(coarse, key=coarse.__getitem__)
    stride = max(1, middle // 10)
    near = {max(0, middle + stride * step) for step in range(-FINE_BUDGETS, FINE_BUDGETS + 1)}
    return max((coarse[middle], middle), *((noisy(gates, 1), gates) for gates in near))


def on_device(name: str, device_name: str, seed: int) -> dict[str, Any]:
    device, target = aae.device(f"emulated_{device_name}"), unit_vector(name)
    edges = edges_of(device.coupling(width_of(name)), width_of(name))

    def noisy(encoding: aae.Encoding) -> float:
        return float((target.conj() @ device.density_matrix(encoding.circuit) @ target).real)

    start = time.process_time()
    found = aae.encode(target, method="fit", device=device, minimize="error", seed=seed)
    seconds, ours = time.process_time() - start, noisy(found)
    best, gates = best_budget(
        lambda gates, effort: noisy(plain_fit(name, edges, gates, seed, effort))
    )
    (kind,) = {gate.name for gate in found.gates if len(gate.qubits) == 2} or {""}
    return {
        "vector": name,
        "device": device_name,
        "best max_gates": f"{best:.3f} at {gates}",
        "minimize=error": f"{ours:.3f} at {found.two_qubit_gates} {kind}",
        "expected": f"{found.expected_fidelity:.3f}",
        "seconds": f"{seconds:.1f}",
        "infidelity ÷ best": (1 - ours) / (1 - best),
    }


def error(names: list[str], seed: int) -> Rows:
    return (on_device(name, device, seed) for name in names or ON_DEVICES for device in DEVICES)


def exact(names: list[str], seed: int) -> Rows:
    """On complex noise, since the search gives up only on data without structure."""
    for qubits in range(4, 13, 2):
        target = np.random.default_rng(seed).normal(size=2 * 2**qubits).view(complex)
        row: dict[str, Any] = {"qubits": qubits}
        for graph in ("line", "all"):
            theirs = qiskit_run(target / np.linalg.norm(target), graph, seed)[0]
            row[f"{graph}: ours, Qiskit"] = (
                f"{exact_cost(qubits, edges_of(graph, qubits))}, {theirs}"
            )
        yield row


def cell(found: Score) -> str:
    return f"{found.cnots} / {found.depth} / {found.seconds:.2f}"


def table(rows: Rows) -> str:
    """In Markdown, with the geometric mean of each ratio in a last row."""
    frame = pd.DataFrame(rows)
    if len(ratios := frame.select_dtypes(float).columns):
        means = {frame.columns[0]: "geometric mean", **np.exp(np.log(frame[ratios]).mean())}
        frame = pd.DataFrame([*frame.to_dict("records"), dict.fromkeys(frame, "") | means])
    cells = frame.map(lambda value: f"{value:.2f}" if isinstance(value, float) else str(value))
    lines = [list(frame.columns), ["---"] * frame.shape[1], *cells.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    sections = {section.__name__: section for section in (quick, depth, error, exact)}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("sections", nargs="*", help=f"by default all: {', '.join(sections)}")
    parser.add_argument("--vectors", nargs="+", choices=ON_A_LINE, default=[], metavar="NAME")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(sections):
        parser.error(f"there is no section {min(unknown)}. Choose from: {', '.join(sections)}.")
    logging.getLogger("aae").setLevel(logging.WARNING)  # no progress among the tables
    for offset in (0, 1j):  # load and compile, untimed
        aae.encode(np.arange(32.0) ** 3 % 7 + offset, method="fit", effort=0.1)
    for name in arguments.sections or sections:
        rows = sections[name](arguments.vectors, arguments.seed)
        print(name, table(rows), sep="\n\n", end="\n\n", flush=True)


if __name__ == "__main__":
    main()
