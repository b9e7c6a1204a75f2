"""A walk for long circuits, which moves many gates at once by a penalty on their angles.

Two successive CZs on one edge cancel when every Ry between them is a multiple of π. A penalty
draws those angles there, and the loss holds back the pairs that it needs. So one descent finds all
the pairs that the other gates can stand in for, where trying each would take a descent apiece.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import exp, log

import numpy as np

from aae.fit.circuit import moves
from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.problem import UNLIMITED, Candidate, FitProblem, GateLimits
from aae.fit.search import starts
from aae.fit.search.walks import FewerGates, Rng
from aae_backends.native.jit import kernel
from aae_backends.native.lanes import aligned_zeros

# These values did best on images and on windows of returns, of 9 to 12 qubits.
LONG_FROM = 40  # gates; among fewer, single moves find as much in less time
_NEW_PAIRS = 0.07  # for each gate, in a step
_NET_GROWTH = 0.04  # the share that a step should add; with more, too few pairs are replaced
_MOST_DROPPED = 0.15  # the share by which a step may shorten the circuit, lest it collapse
# Gradients: for new pairs to show their worth, under the penalty, and to recover from it.
_FIRST, _PENALISED, _LAST = 120, 50, 450
# The weight is the penalty of a needed pair, in units of the loss for each gate.
_GROWING_WEIGHT, _PRUNING_WEIGHT = 3.0, 10.0  # at first
_LEAST_WEIGHT = 0.01  # if new pairs are dropped even then, the walk is on a plateau and ends
_AFTER_SUCCESS = 1.3  # its factor after a step that meets the target
_RESPONSE = 3.0  # its relative change for each share of growth above or below what was wanted
_NEGLIGIBLE = 0.8  # of that penalty; gates whose estimated worth is less are dropped
_SATURATION = 0.5  # radians; the penalty levels off beyond, so it hardly bends needed gates
_ROUNDING = 1e-3  # radians², by which the penalty's corner at 0 is smoothed for the descent


def suits(problem: FitProblem, limits: GateLimits) -> bool:
    """Whether the walk can run. A limit on the depth would leave no room for its new pairs."""
    return problem.takes_penalties and limits.depth >= limits.gates


def shortened(
    start: Candidate, limits: GateLimits, seconds: float, problem: FitProblem, rng: Rng
) -> Candidate:
    """The best circuit on a walk of about ``seconds`` of work.

    The walk stays mostly just short of the target, so its last circuit is grown to meet that.
    """
    rank, best, last = partial(FewerGates(limits).rank, problem), start, start
    for last in _steps(problem, rng, start, limits.gates):
        best = min(best, last, key=rank)
        if problem.seconds >= seconds:
            break
    room = GateLimits(len(best) - 1 if problem.is_met(best) else limits.gates)
    return min([best, *starts.growth(problem, rng, last, room)], key=rank)


def growth(
    seconds: float, problem: FitProblem, rng: Rng, current: Candidate, limits: GateLimits
) -> Iterator[Candidate]:
    """As ``starts.growth``, but after ``seconds`` of work it replaces idle gates on its way."""
    for current in starts.growth(problem, rng, current, limits):  # noqa: B020
        yield current
        if len(current) >= LONG_FROM and problem.seconds >= seconds:
            break
    steps = _steps(problem, rng, current, limits.gates)
    while not problem.is_met(current) and len(current) < limits.gates - 2:
        if (longer := next(steps, None)) is None:
            break
        yield (current := longer)
    yield from starts.growth(problem, rng, current, limits)


def _steps(problem: FitProblem, rng: Rng, current: Candidate, most: int) -> Iterator[Candidate]:
    """Add pairs where they help most, penalise all pairs, and drop those that then cancel."""
    weight = _PRUNING_WEIGHT if problem.is_met(current) else _GROWING_WEIGHT
    unending = replace(problem, target_loss=0)
    while (gates := len(current)) and weight > _LEAST_WEIGHT:
        blocks = current.blocks
        if problem.is_met(current):
            most, weight = gates - 1, weight * _AFTER_SUCCESS
        else:
            pairs = max(1, int(_NEW_PAIRS * gates))
            blocks = moves.add_cancelling(problem, current, pairs, UNLIMITED, rng)
            blocks = unending.optimise(blocks, _FIRST).blocks
        price = weight * max(current.loss, problem.target_loss) / len(blocks)
        pull = partial(penalty, *between_pairs(blocks), price)
        blocks = problem.relaxed(blocks, pull, _PENALISED)
        sizes = range(min(most, int((1 - _MOST_DROPPED) * gates)), most + 1)
        current = problem.optimise(_thinned(problem, blocks, sizes, _NEGLIGIBLE * price), _LAST)
        if not problem.is_met(current):
            wanted = _NET_GROWTH * min(1, log(current.loss / problem.target_loss))
            wanted = min(wanted, (most - 2) / gates - 1)
            weight *= exp(_RESPONSE * (len(current) / gates - 1 - wanted))
        yield current


def between_pairs(blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
    """The places of the Ry angles between each pair of CZs, and where each pair's places begin."""
    first, second = moves.successive_pairs(blocks.pairs, blocks.angles)[0][:, :2].T
    wires, places = blocks.wires.tolist(), list[int]()
    begins = [0]
    for start, end, edge in zip(first, second, blocks.pairs[first].tolist(), strict=True):
        places += [row for row in range(blocks.row(start), blocks.row(end)) if wires[row] in edge]
        begins.append(len(places))
    return np.array(places, np.int64) * blocks.angles.shape[1], np.array(begins, np.int64)


@kernel
def penalty(
    places: np.ndarray, begins: np.ndarray, weight: float, angles: np.ndarray, slopes: np.ndarray
) -> float:
    """``weight`` × Σ r / (r + saturation), where r² sums the squared sines of a pair's angles."""
    sines, total = aligned_zeros(len(places), np.float64), 0.0
    for pair in range(len(begins) - 1):
        squares = _ROUNDING
        for k in range(begins[pair], begins[pair + 1]):
            sines[k] = np.sin(angles[places[k]])
            squares += sines[k] * sines[k]
        r = np.sqrt(squares)
        total += weight * r / (r + _SATURATION)
        steepness = weight * _SATURATION / (r * (r + _SATURATION) * (r + _SATURATION))
        for k in range(begins[pair], begins[pair + 1]):
            slopes[places[k]] += steepness * sines[k] * np.cos(angles[places[k]])
    return total


def _thinned(problem: FitProblem, blocks: Blocks, sizes: range, negligible: float) -> Blocks:
    """Drop the gates and pairs that are missed least, down to a size within ``sizes``."""
    while len(blocks) > sizes.start:
        pairs, distances = moves.successive_pairs(blocks.pairs, blocks.angles)
        alone = 2 * problem.removal_losses(blocks)  # doubled, to compare with a pair's
        of_pair = distances.min(initial=np.inf) / 2
        if len(blocks) in sizes and min(of_pair, alone.min()) > negligible:
            break
        if of_pair < alone.min():
            first, second, *z = pairs[distances.argmin()].tolist()
            blocks = blocks.without(second, z).without(first)
        else:
            position, way = divmod(int(alone.argmin()), 4)
            blocks = blocks.without(position, divmod(way, 2))
    return blocks
