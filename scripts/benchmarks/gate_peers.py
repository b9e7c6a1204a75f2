"""Each peer's cheapest circuit that reaches the fidelity, over a sweep of its settings."""

from __future__ import annotations

import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from gate_scoring import CONNECTIVITIES, FIDELITY, Score, cnots_of, fidelity_of, score
from mps_to_circuit import mps_to_circuit
from qclib.state_preparation import BaaLowRankInitialize, LowRankInitialize
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import StatePreparation
from qiskit.transpiler import CouplingMap

Settings = Iterator[tuple[str, Callable[[], QuantumCircuit]]]

BASIS = ["cx", "u"]
APPROXIMATION_DEGREES = (1.0, 0.9999, 0.999, 0.99)  # of the transpiler's two-qubit synthesis
MAX_LAYERS = 48
FINALISTS = 4
BAA_LOSSES = (0.01, 0.003, 0.006, 0.013, 0.02)


def width_of(target: np.ndarray) -> int:
    return len(target).bit_length() - 1


def qiskit_settings(target: np.ndarray) -> Settings:
    def build() -> QuantumCircuit:
        circuit = QuantumCircuit(width_of(target))
        circuit.append(StatePreparation(target), circuit.qubits)
        return circuit

    yield "exact", build


def _qclib(kind: type, target: np.ndarray, options: dict) -> tuple[str, Callable]:
    text = ", ".join(f"{key}={value}" for key, value in options.items())
    return text, lambda: kind(target, opt_params=options).definition


def low_rank_settings(target: np.ndarray) -> Settings:
    """Each cut of the line, at the least rank that the cut's Schmidt values allow."""
    n = width_of(target)
    for cut, scheme in product(range(1, n), ("ccd", "knill")):
        kept = np.cumsum(np.linalg.svdvals(target.reshape(2**cut, -1)) ** 2)
        rank = 1 << int(np.argmax(kept >= FIDELITY)).bit_length()
        partition = list(range(cut) if cut <= (n + 1) // 2 else range(cut, n))
        if n <= 8 or abs(2 * cut - n) <= 4:  # a lopsided cut leaves nearly the whole problem
            options = {"lr": rank, "partition": partition, "iso_scheme": scheme}
            yield _qclib(LowRankInitialize, target, options)


def baa_settings(target: np.ndarray) -> Settings:
    """BAA only estimates its loss, so allowances on either side of the true one are tried."""
    n = width_of(target)
    strategies = ["greedy", "canonical", *["split", "brute_force"] * (n <= 8)]
    for strategy, loss, low_rank in product(strategies, BAA_LOSSES, (True, False)):
        options = {"strategy": strategy, "max_fidelity_loss": loss, "use_low_rank": low_rank}
        yield _qclib(BaaLowRankInitialize, target, options)


def _tensors(target: np.ndarray, bond: int | None) -> list[np.ndarray]:
    from quimb.tensor import MatrixProductState

    state = MatrixProductState.from_dense(target, max_bond=bond, cutoff=1e-14)
    state.normalize()
    state.permute_arrays("lrp")
    return list(state.arrays)


def _mps_circuit(
    target: np.ndarray, backwards: bool, seed: int, bond: int | None = None, **how: Any
) -> QuantumCircuit:
    np.random.seed(seed)  # it completes each isometry with NumPy's global generator
    # Its first tensor is Qiskit's qubit 0, the least significant bit.
    vector = target if backwards else target.reshape([2] * width_of(target)).T.ravel()
    circuit = mps_to_circuit(_tensors(vector, bond), **how)
    return circuit.reverse_bits() if backwards else circuit


def mps_settings(target: np.ndarray) -> Settings:
    """From either end of the line: the exact method by bond dimension, and the layered one."""
    for backwards, seed in product((False, True), range(4)):
        build = partial(_mps_circuit, target, backwards, seed)
        common = f"backwards={backwards}, numpy seed={seed}"
        for bond in (2**power for power in range(width_of(target) // 2 + 1)):
            if _reaches(exact := partial(build, bond, method="exact"), target):
                yield f"exact, bond={bond}, {common}", exact
                break
        for cutoff in (1e-3, 1e-10):
            layered = partial(build, method="approximate", cutoff=cutoff)
            history: dict[str, list[QuantumCircuit]] = {"circuits": []}
            _reaches(partial(layered, num_layers=MAX_LAYERS, history=history), target)
            for layers, circuit in enumerate(history["circuits"], 1):
                if (
                    fidelity_of(circuit.reverse_bits() if backwards else circuit, target)
                    >= FIDELITY
                ):
                    text = f"layers={layers}, cutoff={cutoff}, {common}"
                    yield text, partial(layered, num_layers=layers)
                    break


def _reaches(build: Callable[[], QuantumCircuit], target: np.ndarray) -> bool:
    try:
        return fidelity_of(build(), target) >= FIDELITY
    except (AssertionError, ValueError):  # mps-to-circuit's checks of its own isometries
        return False


PEERS = {
    "Qiskit": qiskit_settings,
    "qclib low-rank": low_rank_settings,
    "qclib BAA": baa_settings,
    "mps-to-circuit": mps_settings,
}


class Candidate(NamedTuple):
    setting: str
    circuit: QuantumCircuit
    seconds: float
    rough_cnots: int


def candidates(peer: str, target: np.ndarray) -> list[Candidate]:
    """The distinct circuits that reach the fidelity with at most twice the fewest CNOTs."""
    found, errors = {}, Counter[str]()
    for setting, build in PEERS[peer](target):
        try:
            start = time.process_time()
            circuit = build()
            unrolled = transpile(circuit, basis_gates=BASIS, optimization_level=0)
            seconds = time.process_time() - start
        except Exception as error:  # some settings fail inside the peer on some vectors
            errors[type(error).__name__] += 1
            continue
        shape = tuple(tuple(map(unrolled.qubits.index, step.qubits)) for step in unrolled.data)
        fewest = min((each.rough_cnots for each in found.values()), default=np.inf)
        is_new = shape not in found and cnots_of(unrolled) <= 2 * fewest
        if is_new and fidelity_of(unrolled, target) >= FIDELITY:
            found[shape] = Candidate(setting, unrolled, seconds, cnots_of(unrolled))
    if errors:
        print(f"  {peer}: settings that raised an error: {dict(errors)}", file=sys.stderr)
    fewest = min((each.rough_cnots for each in found.values()), default=0)
    return [each for each in found.values() if each.rough_cnots <= 2 * fewest]


class Compiled(NamedTuple):
    circuit: QuantumCircuit
    seconds: float
    setting: str


def compiled(candidate: Candidate, connectivity: str, seed: int, degree: float = 1.0) -> Compiled:
    width, start = candidate.circuit.num_qubits, time.process_time()
    circuit = transpile(
        candidate.circuit,
        basis_gates=BASIS,
        coupling_map=CouplingMap.from_line(width) if connectivity == "line" else None,
        optimization_level=3,
        seed_transpiler=seed,
        approximation_degree=degree,
    )
    seconds = candidate.seconds + time.process_time() - start
    return Compiled(circuit, seconds, f"{candidate.setting}; seed={seed}, degree={degree}")


def cheapest(found: list[Candidate], target: np.ndarray, connectivity: str) -> Score | None:
    """The most promising candidates get every approximation degree, on a line with more seeds."""
    finalists = sorted(found, key=lambda each: cnots_of(compiled(each, connectivity, 0).circuit))
    tried = []
    for candidate in finalists[:FINALISTS]:
        seeds = 1 if connectivity == "all" else 20 if candidate.rough_cnots < 500 else 3
        for seed, degree in product(range(seeds), APPROXIMATION_DEGREES):
            tried.append(compiled(candidate, connectivity, seed, degree))
    for circuit, seconds, setting in sorted(tried, key=lambda each: cnots_of(each.circuit)):
        if (scored := score(circuit, target, connectivity, seconds, setting)).fidelity >= FIDELITY:
            return scored
    return None


@cache
def _warm_up(peer: str) -> None:
    """Keep imports and compilation on first use out of the timings."""
    candidates(peer, np.sqrt(np.arange(8) / 28))


def best_scores(peer: str, target: np.ndarray) -> dict[str, Score | None]:
    """By connectivity; None where no setting reaches the fidelity."""
    _warm_up(peer)
    found = candidates(peer, target)
    return {connectivity: cheapest(found, target, connectivity) for connectivity in CONNECTIVITIES}
