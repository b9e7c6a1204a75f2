"""The numerical rivals, which like our fit optimise the angles of a circuit that they search for.

Each tries its settings in turn until its CPU time is up, and keeps its shortest circuit.
"""

from __future__ import annotations

import asyncio
import logging
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from gate_scoring import FIDELITY, Score, score
from qiskit import QuantumCircuit

from aae.circuits.connectivity import brick_pairs, edges_of, line, rounds
from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.dense import DenseProblem
from aae.fit.problems.problem import Candidate, loss_to_reach
from aae_backends.native.exact import infidelity_goal
from aae_backends.sampler import Edges

Found = Iterator[tuple[str, int, Callable[[], QuantumCircuit]]]  # setting, CNOTs, and the circuit

GRADIENTS = 2000  # for new brickwork
REFIT_GRADIENTS = 300  # after a gate's removal
BQSKIT_TOLERANCE = 1e-3  # of a step's relative gain; its default of 1e-6 is for exact synthesis
SPREADS = (0.1, np.pi)  # of the first angles: small ones meet no plateau, and large ones vary more


class TimeIsUp(Exception):
    pass


def pruned_brickwork(target: np.ndarray, edges: Edges, check_time: Callable[[], None]) -> Found:
    """The shallowest brickwork that reaches the fidelity, less each gate that it can do without.

    It runs on our own simulator and optimiser, so only the search differs from ours.
    """
    qubits, is_complex = len(target).bit_length() - 1, bool(np.iscomplexobj(target))
    target_loss, precision = loss_to_reach(1 - FIDELITY)
    problem = DenseProblem(
        goal=infidelity_goal(target, is_complex, precision),
        qubits=qubits,
        is_complex=is_complex,
        edges=edges,
        target_loss=target_loss,
    )
    rng = np.random.default_rng(0)
    patterns = [rounds(line(qubits)), rounds(line(qubits))[::-1]]
    patterns += [rounds(edges)] * (edges != line(qubits))

    def optimised(blocks: Blocks, gradients: int, rival: float = np.inf) -> Candidate:
        check_time()
        return problem.optimise(blocks, gradients, rival=rival)

    def bricks(groups: list[Edges], depth: int, spread: float) -> Candidate:
        blocks = problem.random(brick_pairs(groups, 2**qubits, depth), rng)
        return optimised(blocks.with_angles(blocks.angles * spread / np.pi), GRADIENTS)

    depth = 1
    while True:
        for spread, (pattern, groups) in product(SPREADS, enumerate(patterns)):
            while not problem.is_met(found := bricks(groups, depth, spread)):
                depth += 1 + depth // 8
            setting = f"pattern={pattern}, depth={depth}, spread={spread:.2f}"
            yield setting, len(found), partial(_of_blocks, found.blocks)
            untried = list(range(len(found)))
            while untried:  # the gate whose removal costs least at once, in its best way
                losses = problem.removal_losses(found.blocks)[untried]
                place, way = divmod(int(losses.argmin()), 4)
                gate = untried.pop(place)
                shorter = found.blocks.without(gate, divmod(way, 2))
                if problem.is_met(shorter := optimised(shorter, REFIT_GRADIENTS, target_loss)):
                    found, untried = shorter, [each - (each > gate) for each in untried]
                    yield setting, len(found), partial(_of_blocks, found.blocks)
            depth = max(1, depth - 1 - depth // 8)


def _of_blocks(blocks: Blocks) -> QuantumCircuit:
    circuit = QuantumCircuit(blocks.qubits)
    for name, on, angle in blocks.gates(range(blocks.qubits)[::-1]):
        getattr(circuit, name)(*([] if angle is None else [angle]), *on)
    return circuit


def bqskit_leap(target: np.ndarray, edges: Edges, check_time: Callable[[], None]) -> Found:
    """The passes of BQSKit's own state preparation: LEAP, and then the removal of gates.

    They run in this process, so that their time can be counted and ended. Real data gets Ry in
    place of U3, and the minimiser a loose tolerance: both make it several times as fast.
    """
    from bqskit import Circuit, MachineModel, passes
    from bqskit.compiler.passdata import PassData
    from bqskit.ir.gates import CNOTGate, RYGate, U3Gate
    from bqskit.ir.opt import CeresMinimizer
    from bqskit.qis import StateVector

    class Runtime:
        async def map(self, function: Callable, items: list, **options: Any) -> list:
            return [check_time() or function(item, **options) for item in items]

    def is_cnot(operation: Any) -> bool:
        return check_time() or operation.num_qudits == 2

    qubits = len(target).bit_length() - 1
    layers = passes.SimpleLayerGenerator(
        CNOTGate(), U3Gate() if np.iscomplexobj(target) else RYGate()
    )
    logging.getLogger("bqskit").setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module="bqskit")
    for starts, heuristic in product((1, 4), (passes.GreedyHeuristic, passes.AStarHeuristic)):
        circuit = Circuit(qubits)
        data = PassData(circuit)
        data.model, data.target, data.seed = MachineModel(qubits, edges), StateVector(target), 0
        minimiser = {"method": "minimization", "minimizer": CeresMinimizer(ftol=BQSKIT_TOLERANCE)}
        common = {
            "success_threshold": 1 - FIDELITY,
            "instantiate_options": minimiser | {"multistarts": starts},
        }
        for step in (
            passes.LEAPSynthesisPass(heuristic(), layers, **common),
            passes.ScanningGateRemovalPass(collection_filter=is_cnot, **common),
        ):
            with mock.patch("bqskit.passes.synthesis.leap.get_runtime", Runtime):
                asyncio.run(step.run(circuit, data))
            setting = f"{heuristic.__name__}, multistarts={starts}"
            yield setting, circuit.count(CNOTGate()), partial(_of_qasm, circuit.to("qasm"))


def _of_qasm(text: str) -> QuantumCircuit:
    return QuantumCircuit.from_qasm_str(text).reverse_bits()


class Rival(NamedTuple):
    """``seconds`` is its CPU time for each vector and graph, on up to ``most_qubits``."""

    search: Callable[[np.ndarray, Edges, Callable[[], None]], Found]
    seconds: float
    most_qubits: int


# BQSKit multiplies whole unitaries, so on 7 qubits its time is up long before it has a circuit.
RIVALS = {"pruned brickwork": Rival(pruned_brickwork, 10, 24), "BQSKit": Rival(bqskit_leap, 15, 6)}


def shortest(rival: Rival, target: np.ndarray, connectivity: str) -> Score | None:
    """The rival's best within its time, and the seconds until it had that; None if it has none."""
    qubits, start, found = len(target).bit_length() - 1, time.process_time(), []

    def check_time() -> None:
        if qubits > rival.most_qubits or time.process_time() > start + rival.seconds:
            raise TimeIsUp

    with suppress(TimeIsUp):
        check_time()
        for setting, cnots, build in rival.search(
            target, edges_of(connectivity, qubits), check_time
        ):
            found.append((cnots, time.process_time() - start, setting, build))
    scores = (
        score(build(), target, connectivity, seconds, setting)
        for _, seconds, setting, build in sorted(found, key=lambda each: each[:2])
    )
    return next((each for each in scores if each.fidelity >= FIDELITY), None)
