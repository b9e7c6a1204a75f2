"""``minimize=gates``, and the stages of its search that other objectives use too."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from aae.fit.circuit.entanglers import CNOT, Entangler
from aae.fit.problems.problem import TIGHTEST, Candidate, GateLimits
from aae.fit.request import LOSS_PER_LAYER, FitContext, FitObjective
from aae.fit.search.penalty import LONG_FROM
from aae.fit.search.stages import Search
from aae.fit.search.walks import FewerGates, FewerLayers

_SHORTER = 0.97  # after a success, brickwork is tried at this share of its size
_NEAR, _NEAR_MISSES = 1.5, 8  # brickwork is tried again if its loss is within this factor, so often
_POLISHED = 1e-6  # a loss below which no better shape is sought
_POLISHING_GRADIENTS = 1000  # it is done once or twice, so it may run until it stalls
# The shares of a search's work that its stages get.
_BRICKWORK, _PRUNING, _TIES, _POLISHING = 0.25, 0.4, 0.08, 0.06
_LAYERS, _RACE, _PENALISING = 0.7, 0.15, 0.6
_AFTER_OVERRUN = 1.5  # times the work of a growth that overran, whose circuit is a fifth too long
_SERIAL = 1.4  # the factor by which a circuit is deeper than full layers of its gates
_RIVAL_TRIES = 2  # the most brickworks of one depth that a chain tries


def objective(context: FitContext) -> FitObjective:
    return FewestGates()


@dataclass(frozen=True)
class FewestGates(FitObjective):
    """The fewest CNOTs. Between equally short circuits, layers count unless ``any_depth``."""

    any_depth: bool = False

    def find(self, search_in: Callable[[Entangler], Search]) -> Candidate:
        search = search_in(CNOT)
        best, limits = within_limits(search, first_circuit(search)), search.limits
        walk = FewerGates(limits)
        rivals = [best] if self.any_depth else [best, *_layered_rival(search, best)]
        if len(best) >= LONG_FROM and search.can_penalise:
            best = _shortened_long(search, walk, *rivals)
        else:
            raced = [search.walked(walk, each, _RACE) for each in rivals] if rivals[1:] else rivals
            best = min(raced, key=partial(walk.rank, search.problem))
            best = search.walked(walk, best, max(_PRUNING, search.share_left))
        if self.any_depth or search.is_quick or not search.problem.is_met(best):
            return polished(search, best, limits)
        shallow = search.walked(FewerLayers(replace(limits, gates=len(best))), best, _TIES)
        found = [polished(search, shallow, replace(limits, depth=shallow.blocks.depth))]
        if found[0].loss > LOSS_PER_LAYER and len(best) < LONG_FROM:  # a long one gains too little
            found.append(polished(search, best, limits))
        return min(found, key=lambda c: (len(c), c.loss + LOSS_PER_LAYER * c.blocks.depth))


def first_circuit(search: Search) -> Candidate:
    """A grown circuit, or ever shorter brickwork for as long as that comes near."""
    walk, problem = FewerGates(search.limits), search.problem
    best, misses = search.grown(walk), 0
    until = search.share_left - _BRICKWORK
    gates = len(best) if problem.is_met(best) else search.limits.gates
    while search.can_improve and gates and search.share_left > until and misses < _NEAR_MISSES:
        bricks = search.brickwork(walk, replace(search.limits, gates=gates))
        best = min(best, bricks, key=partial(walk.rank, problem))
        if problem.is_met(bricks):
            gates, misses = int(_SHORTER * len(bricks)), 0
        elif bricks.loss > _NEAR * max(best.loss, problem.target_loss):
            break
        else:
            misses += 1
    return best


def within_limits(search: Search, start: Candidate) -> Candidate:
    """Where the limit on depth kept a circuit from the target, the best use of its layers."""
    if search.problem.is_met(start) or search.limits.depth >= search.limits.gates:
        return start
    return search.walked(FewerLayers(search.limits), start, _LAYERS)


def _layered_rival(search: Search, best: Candidate) -> list[Candidate]:
    """If ``best`` is serial, the shallowest brickwork, which may lose more to pruning."""
    is_serial = best.blocks.depth * search.problem.qubits > _SERIAL * 2 * len(best)
    has_work = not (search.is_quick or search.has_overrun)
    is_worth_it = is_serial and has_work and search.problem.is_met(best)
    return [shallowest_brickwork(search, best)] if is_worth_it else []


def _shortened_long(
    search: Search, walk: FewerGates, grown: Candidate, *layered: Candidate
) -> Candidate:
    """The penalty suits a grown circuit, and single moves suit brickwork, whose pairs are few."""
    share = _AFTER_OVERRUN * (1 - search.share_left) if search.has_overrun else _PENALISING
    found = [search.penalised(walk, grown, share)]
    found += [search.walked(walk, each, _PRUNING) for each in layered]
    return search.walked(walk, min(found, key=partial(walk.rank, search.problem)), _RACE)


def shallowest_brickwork(search: Search, best: Candidate) -> Candidate:
    """Bisect for the fewest layers, above those that would hold most of the gates of ``best``."""
    walk = FewerLayers(search.limits)
    too_few = len(best) // search.problem.qubits
    while too_few + 1 < best.blocks.depth:
        depth = min((too_few + best.blocks.depth) // 2, 2 * too_few + 2)
        bricks = search.brickwork(walk, replace(search.limits, depth=depth), _RIVAL_TRIES)
        best, too_few = (bricks, too_few) if search.problem.is_met(bricks) else (best, depth)
    return best


def polished(search: Search, best: Candidate, limits: GateLimits) -> Candidate:
    """Once the size is settled, a lower loss than was asked for is free."""
    exact = replace(search.problem, target_loss=TIGHTEST)
    tight = exact.optimise(best.blocks, _POLISHING_GRADIENTS)
    if search.is_quick or not _POLISHED < tight.loss <= search.problem.target_loss:
        return tight
    further = replace(search, problem=replace(exact, target_loss=_POLISHED))
    found = further.walked(FewerGates(limits), tight, _POLISHING)
    return exact.optimise(found.blocks, _POLISHING_GRADIENTS)
