"""What a control, free phases, a bound on the error and Clifford+T cost, and circuits as data.

    .venv/bin/python scripts/benchmarks/loaders.py [TABLE ...] [--vectors NAME ...] [--effort 1]

Needs the ``peers`` dependency group and the ``pennylane`` extra. Qiskit's simulator scores every
circuit, and the script stops at one that misses its target.
"""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial, reduce
from statistics import geometric_mean

import numpy as np
from gate_scoring import FIDELITY
from gate_vectors import OTHERS, VECTORS, unit_vector
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import Statevector
from qiskit.synthesis import gridsynth_rz

import aae
from aae.circuits.connectivity import all_pairs
from aae.circuits.synthesis import exact_gates

BOUND = 0.02  # on the total variation; a third of what the default fidelity leaves
TIGHTER = 0.995  # a fit that leaves gridsynth more room than one for 0.99 does
TOLERANCE_STEP = 2**0.5  # which changes a rotation by one or two T gates
T_PER_TOFFOLI = 4  # with measurement and an ancilla, as QROM's own accounting has it
AROUND_RZ = {"rz": np.eye(2), "rx": np.array([[1, 1], [1, -1]]) / 2**0.5}
AROUND_RZ["ry"] = np.diag([1, 1j]) @ AROUND_RZ["rx"]

Encode = Callable[..., aae.Encoding]
Row = dict[str, float]


def state_of(encoding: aae.Encoding, first: QuantumCircuit | None = None) -> np.ndarray:
    circuit = encoding.to_qiskit()
    return Statevector(circuit if first is None else first.compose(circuit)).data


def reached(overlap: complex, fidelity: float = FIDELITY) -> None:
    if abs(overlap) ** 2 < fidelity - 1e-9:
        raise SystemExit(f"A circuit has a fidelity of only {abs(overlap) ** 2}.")


def controlled(encode: Encode, target: np.ndarray) -> Row:
    plain, encoding = encode(), encode(controlled=True)
    even = QuantumCircuit(encoding.qubits)
    even.h(encoding.qubits - 1)
    off, on = state_of(encoding, even).reshape(2, -1)
    reached((off[0] + np.vdot(target, on)) / 2**0.5)
    return beside_plain(plain, encoding)


def probabilities(encode: Encode, target: np.ndarray) -> Row:
    plain, encoding = encode(), encode(match="probabilities")
    reached(abs(target) @ abs(state_of(encoding)))
    return beside_plain(plain, encoding)


def bounded(encode: Encode, target: np.ndarray) -> Row:
    plain, encoding = encode(), encode(max_total_variation=BOUND)
    before, after = (
        abs(abs(target) ** 2 - abs(state_of(each)) ** 2).sum() / 2 for each in (plain, encoding)
    )
    if after > BOUND:
        raise SystemExit(f"A circuit has a total variation of {after}.")
    return {"Plain distance": before, "Distance": after} | beside_plain(plain, encoding)


def beside_plain(plain: aae.Encoding, other: aae.Encoding) -> Row:
    before, after = plain.two_qubit_gates, other.two_qubit_gates
    return {"Plain CNOTs": before, "CNOTs": after, "Ratio": after / before}


def t_gates(encode: Encode, target: np.ndarray) -> Row:
    encoding = encode(minimize="t")
    reached(np.vdot(target, state_of(encoding)))
    ours = encoding.to_qiskit().count_ops().get("t", 0)
    rival = min(by_gridsynth(fit.gates, target) for fit in (encode(), encode(fidelity=TIGHTER)))
    exact = by_gridsynth(exact_gates(target, all_pairs(encoding.qubits)), target)
    row = {"Exact, gridsynth": exact, **by_qrom(target), "Fit, gridsynth": rival}
    return row | {"T gates": ours, "Ratio": ours / rival}


def by_gridsynth(gates: Sequence, target: np.ndarray) -> int:
    """The fewest T gates that keep the fidelity, as the tolerance moves in steps from a guess."""
    qubits = len(target).bit_length() - 1

    def t_count(tolerance: float) -> int | None:
        circuit, count = QuantumCircuit(qubits), 0
        for name, on, angle in gates:
            wires = [qubits - 1 - qubit for qubit in on]
            if angle is None:
                getattr(circuit, name)(*wires)
                continue
            matrix, cost = rz_by_gridsynth(angle, tolerance)
            circuit.unitary(AROUND_RZ[name] @ matrix @ AROUND_RZ[name].conj().T, wires)
            count += cost
        return count if abs(np.vdot(target, Statevector(circuit).data)) ** 2 >= FIDELITY else None

    tolerance = 2 * math.sqrt((1 - FIDELITY) / sum(angle is not None for *_, angle in gates))
    found = [t_count(tolerance)]
    step = 1 / TOLERANCE_STEP if found[0] is None else TOLERANCE_STEP
    while (found[-1] is None) == (found[0] is None) and tolerance < 1:
        found.append(t_count(tolerance := step * tolerance))
    return min(count for count in found if count is not None)


def rz_by_gridsynth(angle: float, tolerance: float) -> tuple[np.ndarray, int]:
    """Its matrix and its T gates. An angle near a multiple of π/4 is rounded, which is cheaper."""
    eighths = round(angle / (np.pi / 4))
    if abs(angle - eighths * np.pi / 4) <= 2 * tolerance:
        return np.diag([1, np.exp(1j * eighths * np.pi / 4)]), eighths % 2
    word = gridsynth_rz(angle, tolerance)
    matrix = reduce(lambda before, step: step.matrix @ before, word.data, np.eye(2))
    return matrix, word.count_ops().get("t", 0)


def by_qrom(target: np.ndarray) -> Row:
    """PennyLane's estimate, with the fewest bits at which rounded angles keep the fidelity."""
    from pennylane import estimator

    qubits = len(target).bit_length() - 1
    bits = next(
        b for b in range(1, 30) if abs(np.vdot(target, rounded(target, b))) ** 2 >= FIDELITY
    )
    is_positive = not np.iscomplexobj(target) and bool((target >= 0).all())

    def cost(depths: list[int]) -> tuple[int, int]:
        precision = 1.001 * np.pi / 2**bits
        found = estimator.estimate(
            estimator.QROMStatePreparation(qubits, precision, is_positive, depths)
        )
        counts = found.gate_counts
        return counts.get("T", 0) + T_PER_TOFFOLI * counts.get("Toffoli", 0), found.total_wires

    # Each lookup gets its best select-swap depth. PennyLane's own choice costs several times more.
    depths = [1] * (qubits + (not is_positive))
    for at in range(len(depths)):
        tried = ([*depths[:at], 2**k, *depths[at + 1 :]] for k in range(at + 1))
        depths = min(tried, key=cost)
    return dict(zip(("QROM", "QROM's wires"), cost(depths), strict=True))


def rounded(target: np.ndarray, bits: int) -> np.ndarray:
    """The state of the binary tree of rotations, if each angle and phase has so many bits."""
    step, state = np.pi / 2**bits, np.ones(1)
    while len(state) < len(target):
        zero, one = np.linalg.norm(target.reshape(len(state), 2, -1), axis=2).T
        half = step * np.round(2 * np.arctan2(one, zero) / step) / 2
        state = (state[:, None] * np.column_stack([np.cos(half), np.sin(half)])).ravel()
    return state * np.exp(2j * step * np.round(np.angle(target) / (2 * step)))


def circuits() -> Iterator[tuple[str, QuantumCircuit, str]]:
    """Some users' circuits, each with the graph that it fits."""
    for name in ("digit-0", "lognormal"):
        circuit = QuantumCircuit(len(unit_vector(name)).bit_length() - 1)
        circuit.prepare_state(unit_vector(name))
        yield f"Qiskit's preparation of {name}", circuit, "all"
    ansatz = efficient_su2(8, entanglement="linear", reps=4)
    angles = np.random.default_rng(0).uniform(-np.pi, np.pi, ansatz.num_parameters)
    yield "`efficient_su2`, random angles", ansatz.assign_parameters(angles), "line"
    for qubits in (10, 16):
        circuit = QuantumCircuit(qubits)
        for _ in range(10):
            circuit.rx(0.2, range(qubits))
            for qubit in (*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)):
                circuit.rzz(0.2, qubit, qubit + 1)
        yield "Ten Trotter steps of an Ising chain", circuit, "line"


def shortened(circuit: QuantumCircuit, encode: Encode) -> Row:
    row: Row = {"Qubits": circuit.num_qubits}
    for title, level in (("CNOTs given", 0), ("Qiskit, level 3", 3)):
        compiled = transpile(circuit, basis_gates=["cx", "u"], optimization_level=level)
        row[title] = compiled.count_ops()["cx"]
    encoding = encode(circuit)
    reached(np.vdot(Statevector(circuit).data, state_of(encoding)))
    return row | {"CNOTs": (ours := encoding.two_qubit_gates), "Ratio": ours / row["CNOTs given"]}


def show(title: str, rows: Iterator[tuple[str, Row]]) -> None:
    ratios, start = [], time.process_time()
    for name, row in rows:
        if not ratios:
            print(f"\n{title}\n\n| Data | {' | '.join(row)} |\n|---|{'--:|' * len(row)}")
        ratios.append((name, row["Ratio"]))
        cells = (f"{v:,}" if isinstance(v, int) else f"{v:.3g}" for v in row.values())
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    for which, names in (("all", dict(ratios)), ("the ten", VECTORS), ("the others", OTHERS)):
        if chosen := [ratio for name, ratio in ratios if name in names]:
            print(f"\nGeometric mean of {which}: {geometric_mean(chosen):.3f}.", end="")
    print(f"\nIt took {time.process_time() - start:.0f} CPU seconds.", flush=True)


TABLES = {"controlled": controlled, "probabilities": probabilities, "bound": bounded, "t": t_gates}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    tables = [*TABLES, "circuits"]
    parser.add_argument("tables", nargs="*", help=f"by default all: {', '.join(tables)}")
    parser.add_argument("--vectors", nargs="+", choices=VECTORS | OTHERS, help="by default all")
    parser.add_argument("--connectivity", choices=("line", "all"), default="line")
    parser.add_argument("--effort", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if unknown := set(arguments.tables) - set(tables):
        parser.error(f"there is no table {min(unknown)}. Choose from: {', '.join(tables)}.")
    fit = partial(aae.encode, method="fit", effort=arguments.effort, seed=arguments.seed)
    encoders = {  # each remembers its plain fit for the next table
        name: cache(partial(fit, unit_vector(name), connectivity=arguments.connectivity))
        for name in arguments.vectors or VECTORS | OTHERS
    }
    for table in arguments.tables or tables:
        if table == "circuits":
            rows = ((n, shortened(c, partial(fit, connectivity=g))) for n, c, g in circuits())
        else:
            rows = ((n, TABLES[table](encode, unit_vector(n))) for n, encode in encoders.items())
        show(table, rows)


if __name__ == "__main__":
    main()
