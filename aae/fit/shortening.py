"""A shorter circuit for a state that came as a circuit: by pruning that, or by a fit afresh."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import cirq
import numpy as np

from aae.circuits.connectivity import line, two_qubit_gates
from aae.circuits.gates import Gate, circuit_of, gates_of
from aae.circuits.routing import routed
from aae.fit.circuit.blocks import Blocks
from aae.fit.circuit.conversion import blocks_of
from aae.fit.problems.contraction import Chain
from aae.fit.problems.dense import DenseProblem
from aae.fit.problems.problem import Candidate, FitProblem, GateLimits, loss_to_reach
from aae.fit.problems.tensors import TensorProblem
from aae.fit.request import FitRequest, Fitted
from aae.fit.routes import MAX_BOND, against, best_of, by_routes, rank
from aae.fit.search.stages import Search
from aae.fit.search.walks import MEETS_TARGET, FewerGates
from aae.fit.vector.state import one_thread
from aae.targets.circuit_state import known_gates
from aae.targets.sparse import SparseVector
from aae.targets.target import Target
from aae_backends.native.exact import infidelity_goal
from aae_backends.sampler import Edges
from aae_backends.translation.gates import quiet_cirq

_ALWAYS_AFRESH_UP_TO = 12  # qubits; a wider state of high rank would take minutes to find again
_VECTOR_UP_TO = 16  # qubits, beyond which one step of pruning on the state vector takes minutes
_WORTH_PRUNING = 3  # a circuit that is longer than a fit by this factor does not catch up


def fit_plain(target: Target, edges: Edges, request: FitRequest) -> Fitted:
    """The best circuit for a state, which may have come as a circuit."""
    given = known_gates(target)
    if given is None:
        return by_routes(target, edges, request)
    return _shortened(given, target, edges, request)


def _shortened(given: Sequence[Gate], target: Target, edges: Edges, request: FitRequest) -> Fitted:
    """The best circuit for the state of ``given``, which itself competes, routed onto ``edges``."""
    best = whole = Fitted(routed(given, edges, target.qubits), [])
    length = two_qubit_gates(whole.gates)
    within = request.limits.allow_gates(whole.gates)
    with one_thread():
        if target.qubits <= _ALWAYS_AFRESH_UP_TO or isinstance(target, SparseVector) or not within:
            limits = replace(request.limits, gates=min(request.limits.gates, length))
            afresh = by_routes(target, edges, replace(request, limits=limits))
            best = best_of(target, request, [best, afresh])
        else:
            best = against(target, edges, request, whole)
        is_met = rank(target, request, best)[0] == MEETS_TARGET
        if not length or (is_met and length > _WORTH_PRUNING * two_qubit_gates(best.gates)):
            return best
        merged = _with_runs_merged(whole.gates)
        pruned = _pruned(merged, target, edges, request)
        return best_of(target, request, [best, Fitted(merged, []), *pruned])


def _with_runs_merged(gates: tuple[Gate, ...]) -> tuple[Gate, ...]:
    """With each run of gates on one pair in its fewest CZs, until that saves no more."""
    while True:
        with quiet_cirq():
            merged = cirq.optimize_for_target_gateset(
                circuit_of(gates), gateset=cirq.CZTargetGateset()
            )
        if two_qubit_gates(shorter := gates_of(merged)) >= two_qubit_gates(gates):
            return gates
        gates = shorter


def _pruned(
    gates: Sequence[Gate], target: Target, edges: Edges, request: FitRequest
) -> list[Fitted]:
    """The circuit without the gates that its fidelity can spare, if its gradient is affordable."""
    blocks = blocks_of(gates, target.qubits)
    if not (target.is_complex or blocks.angles[:, 1].any()):
        blocks = replace(blocks, angles=blocks.angles[:, :1].copy())
    if not request.seconds or (problem := _problem(blocks, target, edges, request)) is None:
        return []
    search = Search(problem, GateLimits(), request.seconds, request.rng, report=request.report)
    start = Candidate(blocks, problem.loss(blocks))
    found = search.walked(FewerGates(GateLimits()), start, 1.0)
    return [Fitted(tuple(found.blocks.gates(range(target.qubits))), [start.loss, found.loss])]


def _problem(
    blocks: Blocks, target: Target, edges: Edges, request: FitRequest
) -> FitProblem | None:
    qubits, is_complex = target.qubits, blocks.is_complex
    target_loss, precision = loss_to_reach(1 - request.fidelity)
    is_chain = (np.diff(blocks.pairs) == 1).all() and all(edge in edges for edge in line(qubits))
    if qubits > _ALWAYS_AFRESH_UP_TO and is_chain:
        problem = TensorProblem(
            chain=Chain.of(target.tensors(MAX_BOND), complex if is_complex else float),
            qubits=qubits,
            is_complex=is_complex,
            edges=line(qubits),
            target_loss=target_loss,
            patience=request.seconds,
        )
        if problem.can_hold(blocks):
            return problem
    if qubits > _VECTOR_UP_TO:
        return None
    goal = infidelity_goal(target.dense(), is_complex, precision)
    return DenseProblem(
        goal=goal, qubits=qubits, is_complex=is_complex, edges=edges, target_loss=target_loss
    )
