"""The best circuit that the search finds for a matrix product state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from aae.circuits.connectivity import line
from aae.fit.circuit.entanglers import CNOT, Entangler
from aae.fit.mps.disentangling import disentangled
from aae.fit.mps.search import WideSearch
from aae.fit.problems.contraction import Chain
from aae.fit.problems.problem import TIGHTEST, Candidate, FitProblem, GateLimits, loss_to_reach
from aae.fit.problems.tensors import TensorProblem
from aae.fit.request import FitRequest, Fitted
from aae.fit.search.stages import Search
from aae_backends import mps
from aae_backends.translation.gates import Gate

_QUBITS_PER_SHARE = 10  # a request's work is granted once for so many qubits
_QUICK_SECONDS_PER_QUBIT = 0.1  # of nominal work, in which a stage's growth can finish
_GATES_PER_QUBIT = 12  # the most in the search, whose work doubles with each further one
_LONG_FROM, _LONG_WORK = 20, 3  # qubits; one chain then gets the work that two would have had
_STAIRCASES = 5  # the most that are built where one is too deep for the search to shorten
_SHALLOW_SHARE = 0.1  # of the work, which then goes to the search for a shallow rival
_LOOSER = 3.0  # the factor by which a staircase's loss grows until its gates are within the limit


def staircase(
    tensors: mps.Tensors,
    allowed: float,
    rng: np.random.Generator,
    most_gates: int = GateLimits().gates,
) -> list[Gate] | None:
    """A quick staircase of CNOTs on a line, with no search of the whole; None if it is too long.

    ``tensors`` are right-canonical, and the infidelity is ``allowed`` if bonds of 8 suffice.
    """
    seconds = _QUICK_SECONDS_PER_QUBIT * len(tensors)
    found = disentangled(
        tensors, allowed, seconds, most_gates, _problem(tensors, allowed, CNOT), rng
    )
    return None if found is None else found.blocks.gates(range(len(tensors)))


def fit_tensors(
    tensors: mps.Tensors, wires: Sequence[int], request: FitRequest, reachable: float
) -> list[Fitted]:
    """The search's circuit on a line, and the staircase if that was too deep to search from.

    ``reachable`` is the least loss that is worth a staircase's aim. Qubit i goes on ``wires[i]``.
    """
    qubits, limits = len(tensors), request.limits
    seconds = request.seconds * qubits / _QUBITS_PER_SHARE or _QUICK_SECONDS_PER_QUBIT * qubits
    searches, too_deep = list[Search](), list[Fitted]()

    def search_in(entangler: Entangler) -> Search:
        problem = replace(_problem(tensors, 1 - request.fidelity, entangler), patience=seconds)
        aim, work = max(reachable, problem.target_loss), seconds
        stairs = _within(tensors, aim, seconds, limits, problem, request.rng)
        if stairs is not None and not problem.can_hold(stairs.blocks):
            stairs = _best_of_several(stairs, tensors, problem, request)
        if stairs is not None and not problem.can_hold(stairs.blocks):
            too_deep.append(Fitted(tuple(stairs.blocks.gates(wires)), [stairs.loss], wires, stairs))
            work *= _SHALLOW_SHARE
            problem, stairs = replace(problem, patience=work), None
        networks = [partial(_given, stairs)]
        if stairs is not None and problem.is_met(stairs):  # then other growths give up sooner
            networks.append(networks[0])
        bounded = replace(limits, gates=min(limits.gates, _GATES_PER_QUBIT * qubits))
        kind, work = (Search, work) if qubits < _LONG_FROM else (WideSearch, _LONG_WORK * work)
        searches.append(kind(problem, bounded, work, request.rng, networks, wires, request.report))
        searches[-1].is_quick = not request.seconds
        return searches[-1]

    found = request.objective.find(search_in)
    return [Fitted(tuple(found.blocks.gates(wires)), searches[0].curve, wires, found), *too_deep]


def _problem(tensors: mps.Tensors, allowed: float, entangler: Entangler) -> TensorProblem:
    is_complex = entangler.needs_phases or any(map(np.iscomplexobj, tensors))
    return TensorProblem(
        chain=Chain.of(tensors, complex if is_complex else float),
        qubits=len(tensors),
        is_complex=is_complex,
        edges=line(len(tensors)),
        target_loss=loss_to_reach(max(allowed, TIGHTEST))[0],
        entangler=entangler,
    )


def _within(
    tensors: mps.Tensors,
    aim: float,
    seconds: float,
    limits: GateLimits,
    problem: FitProblem,
    rng: np.random.Generator,
) -> Candidate | None:
    """A staircase within the limits, for the loss ``aim`` or for the least above it that fits."""
    gates = min(limits.gates, 2 * limits.depth)  # a staircase seldom runs two gates side by side
    while gates and aim < 0.5:
        found = disentangled(tensors, aim, seconds, gates, problem, rng)
        if found is not None and limits.allow(found.blocks):
            return found
        aim, seconds = aim * _LOOSER, min(seconds, _QUICK_SECONDS_PER_QUBIT * len(tensors))
    return None


def _best_of_several(
    best: Candidate, tensors: mps.Tensors, problem: FitProblem, request: FitRequest
) -> Candidate:
    """The shortest of some staircases that meet the target, as ``best`` may."""
    for _ in range(_STAIRCASES - 1):
        if not (request.seconds and problem.is_met(best)) or problem.seconds > problem.patience:
            break
        found = disentangled(
            tensors, problem.target_loss, problem.patience, len(best) - 1, problem, request.rng
        )
        if found is not None and problem.is_met(found) and request.limits.allow(found.blocks):
            best = found
    return best


def _given(
    candidate: Candidate | None, limits: GateLimits, problem: FitProblem, rng: np.random.Generator
) -> Candidate | None:
    return None if candidate is None else problem.optimise(candidate.blocks, 300)
