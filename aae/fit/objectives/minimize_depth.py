"""``minimize=depth``: the fewest layers of CNOTs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from aae.circuits.connectivity import two_qubit_depth, two_qubit_gates
from aae.fit.circuit.entanglers import CNOT, Entangler
from aae.fit.objectives.minimize_gates import (
    first_circuit,
    polished,
    shallowest_brickwork,
    within_limits,
)
from aae.fit.problems.problem import Candidate
from aae.fit.request import FitContext, FitObjective
from aae.fit.search.stages import Search
from aae.fit.search.walks import FewerGates, FewerLayers, Rank
from aae_backends.translation.gates import Gate

# The shares of a search's work that its stages get. A layer is lost more often by a fresh start
# than by a walk, so the restarts get the most.
_LAYERS, _RESTART, _ALL_RESTARTS, _PRUNING = 0.35, 0.25, 1.2, 0.4
_RESTARTS, _TRIES = 8, 24  # the most, and the most brickworks for each, so a small fit ends early
_NEAR = 1.5  # times the target's loss; from further off, another restart would miss too


def objective(context: FitContext) -> FitObjective:
    return LeastDepth()


class LeastDepth(FitObjective):
    """The fewest layers of CNOTs, and then the fewest CNOTs within them."""

    def cost(self, gates: Sequence[Gate], fidelity: float) -> Rank:
        return two_qubit_depth(gates), two_qubit_gates(gates)

    def find(self, search_in: Callable[[Entangler], Search]) -> Candidate:
        search = search_in(CNOT)
        best, limits = within_limits(search, first_circuit(search)), search.limits
        if search.problem.is_met(best):
            best = shallowest_brickwork(search, best)
            best = _ever_shallower(search, search.walked(FewerLayers(limits), best, _LAYERS))
            limits = replace(limits, depth=best.blocks.depth)
        return polished(search, search.walked(FewerGates(limits), best, _PRUNING), limits)


def _ever_shallower(search: Search, best: Candidate) -> Candidate:
    """Walk from fresh brickwork with a layer less than ``best``, for as long as that comes near."""
    problem, until = search.problem, search.share_left - _ALL_RESTARTS
    for _ in range(0 if search.is_quick else _RESTARTS):
        if best.blocks.depth <= 1 or search.share_left <= until or not search.can_improve:
            break
        walk = FewerLayers(replace(search.limits, depth=best.blocks.depth - 1))
        found = search.walked(walk, search.brickwork(walk, walk.limits, _TRIES), _RESTART)
        if problem.is_met(found):
            best = found
        elif found.loss > _NEAR * problem.target_loss:
            break
    return best
