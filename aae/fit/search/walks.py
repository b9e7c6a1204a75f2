"""Walks from one circuit to the next, each towards less of something."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from aae.fit.circuit import moves
from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.problem import Candidate, FitProblem, GateLimits

Rng = np.random.Generator
Rank = tuple[float, ...]
MEETS_TARGET, MISSES_TARGET, BREAKS_LIMITS = range(3)  # the first entry of a rank

GRADIENTS = 300  # for the optimisation that ends a move
_BRIEF = 25  # for one within a move
_LONG = 2000  # for one after the loss of a whole layer, which every angle must make up for
_MOST_SLACK = 0.15  # see ``annealing_slack``; with more, a short circuit would never settle
_FIRST_STRIDE, _LONGEST_STRIDE = 1 / 32, 1 / 16  # the shares of the gates that are dropped at once
# How often each move is tried, by its success for its work. A pair of CZs comes and goes smoothly.
_MOVES = {
    "scramble": 3,
    "drop, add": 13,
    "add": 7,
    "add a pair": 4,
    "add a pair, drop a pair": 20,
    "drop a pair, add a pair": 30,
}
_DRAWS = [name for name, times in _MOVES.items() for _ in range(times)]


@dataclass(frozen=True)
class Walk(ABC):
    """A way to improve a circuit within ``limits``."""

    limits: GateLimits

    @abstractmethod
    def steps(self, problem: FitProblem, rng: Rng, current: Candidate) -> Iterator[Candidate]:
        """The circuits on the way from ``current``."""

    def admits(self, blocks: Blocks) -> bool:
        """Whether a rearrangement may lead to this shape, which is within the limits."""
        return True

    @abstractmethod
    def cost(self, candidate: Candidate) -> Rank:
        """What is to be least among circuits that meet the target. Later entries break ties."""

    def rank(self, problem: FitProblem, candidate: Candidate) -> Rank:
        """Lower is better: within the limits, then meeting the target, and then the cost."""
        if not self.limits.allow(candidate.blocks):
            return BREAKS_LIMITS, candidate.loss
        if not problem.is_met(candidate):
            return MISSES_TARGET, candidate.loss
        return MEETS_TARGET, *self.cost(candidate), candidate.loss


class FewerGates(Walk):
    """Drop a gate whenever the loss allows. Otherwise rearrange, with as many gates."""

    def cost(self, candidate: Candidate) -> Rank:
        return len(candidate), candidate.blocks.depth

    def steps(self, problem: FitProblem, rng: Rng, current: Candidate) -> Iterator[Candidate]:
        stride = max(1, int(_FIRST_STRIDE * len(current)))
        while len(current):
            if problem.is_met(current):
                current, stride = _pruned(problem, current, stride, rng)
            else:
                limits = replace(self.limits, gates=len(current))
                current = _rearranged(self, problem, current, limits, rng)
            yield current


class FewerLayers(Walk):
    """Drop a layer whenever the loss allows. Otherwise rearrange, and fill the idle places."""

    def cost(self, candidate: Candidate) -> Rank:
        return candidate.blocks.depth, len(candidate)

    def steps(self, problem: FitProblem, rng: Rng, current: Candidate) -> Iterator[Candidate]:
        while len(current):
            limits = replace(self.limits, depth=current.blocks.depth - problem.is_met(current))
            if problem.is_met(current):
                shallower = moves.drop_layer(problem, current.blocks, rng)
                current = problem.optimise(shallower, _LONG)
                yield current
            while not problem.is_met(current):
                current = Candidate(current.blocks.layered(), current.loss)
                current = _rearranged(self, problem, current, limits, rng)
                yield current


def _pruned(
    problem: FitProblem, current: Candidate, stride: int, rng: Rng
) -> tuple[Candidate, int]:
    """Drop ``stride`` gates at once, more after a success and fewer after a failure.

    Only a single drop is kept if it misses the target.
    """
    blocks = current.blocks
    for _ in range(stride):
        blocks = moves.drop_one(problem, blocks, rng)
    rival = problem.target_loss if stride > 1 else np.inf
    shorter = problem.optimise(blocks, 2 * GRADIENTS, rival=rival)
    if problem.is_met(shorter):
        return shorter, max(1, min(2 * stride, int(_LONGEST_STRIDE * len(shorter))))
    return (shorter, 1) if stride == 1 else (current, stride // 2)


def annealing_slack(current: Candidate, rng: Rng) -> float:
    """The share by which a move may raise the loss this time: on average, about a gate's worth."""
    return min(_MOST_SLACK, 1 / max(1, len(current))) * rng.exponential()


def _rearranged(
    walk: Walk, problem: FitProblem, current: Candidate, limits: GateLimits, rng: Rng
) -> Candidate:
    """``current``, or a circuit with some gates elsewhere that is at most a little worse."""
    bar = current.loss * (1 + annealing_slack(current, rng))
    if not walk.admits(blocks := moved(problem, current, limits, rng)):
        return current
    rival = problem.optimise(blocks, GRADIENTS, rival=bar)
    return rival if rival.loss < bar else current


def moved(problem: FitProblem, current: Candidate, limits: GateLimits, rng: Rng) -> Blocks:
    """The circuit after a random move within the limits. It gains gates if they allow."""

    def briefly_optimised(blocks: Blocks) -> Candidate:
        return problem.optimise(blocks, _BRIEF)

    def paired(candidate: Candidate) -> Blocks:
        for _ in range(2 // problem.entangler.cancelling):
            blocks = moves.add_cancelling(problem, candidate, 1, limits.depth, rng)
            candidate = Candidate(blocks, candidate.loss)
        return candidate.blocks

    blocks = current.blocks
    match _DRAWS[rng.integers(len(_DRAWS))]:
        case "drop, add" if len(blocks):
            blocks = moves.add_one(problem, moves.drop_one(problem, blocks, rng), limits.depth, rng)
        case "add":
            blocks = moves.add_one(problem, blocks, limits.depth, rng)
        case "add a pair":
            blocks = paired(current)
        case "add a pair, drop a pair":
            if len(blocks := paired(current)) > limits.gates + 1:
                blocks = moves.drop_pair(problem, briefly_optimised(blocks).blocks, rng)
        case "drop a pair, add a pair" if len(blocks) > 1:
            blocks = paired(briefly_optimised(moves.drop_pair(problem, blocks, rng)))
    while len(blocks) > limits.gates:
        blocks = moves.drop_one(problem, briefly_optimised(blocks).blocks, rng)
    return moves.scramble(blocks, rng) if blocks is current.blocks else blocks
