"""First circuits for the search."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from aae.circuits.connectivity import brick_pairs, rounds, spanning_tree
from aae.fit.circuit import moves
from aae.fit.problems.problem import Candidate, FitProblem, GateLimits

Rng = np.random.Generator

_GROWTH = 0.05  # the share by which a circuit grows between optimisations
_GROWTH_GRADIENTS, _GROWTH_STALL = 600, 0.003  # loose, since the next step optimises again
_STUCK = 0.96  # a step of growth that leaves more of the loss than this is on a plateau
_PRODUCT_TRIES, _PRODUCT_GRADIENTS = 4, 100  # one angle a qubit: few minima, soon reached
_BRICKWORK_GRADIENTS = 2000  # all of its angles start far from their best
_DISTANCE = 1.5  # radians over all angles, from the product state to a start of brickwork
_FURTHER = 2.5  # the factor by which later starts are further off, and so more varied


def product(problem: FitProblem, rng: Rng) -> Candidate:
    """The best of a few circuits with no two-qubit gate."""
    tries = (problem.random([], rng) for _ in range(_PRODUCT_TRIES))
    return min((problem.optimise(each, _PRODUCT_GRADIENTS) for each in tries), key=lambda c: c.loss)


def growth(
    problem: FitProblem, rng: Rng, current: Candidate, limits: GateLimits
) -> Iterator[Candidate]:
    """Ever longer circuits, until one meets the target or the limits leave no room."""
    is_stuck = False
    while not problem.is_met(current) and (room := limits.gates - len(current)) > 0:
        each, longer = problem.entangler.cancelling, current.blocks
        if sites := min(room // each, max(1, int(_GROWTH * len(current) / each))):
            longer = moves.add_cancelling(problem, current, sites, limits.depth, rng, is_stuck)
        if len(longer) == len(current):
            longer = moves.add_one(problem, longer, limits.depth, rng)
        if len(longer) == len(current):
            return
        before, current = current, problem.optimise(longer, _GROWTH_GRADIENTS, _GROWTH_STALL)
        is_stuck = current.loss > _STUCK * before.loss
        yield current


def brickwork(
    first: Candidate, limits: GateLimits, variant: int, problem: FitProblem, rng: Rng
) -> Candidate:
    """Evenly spread gates, which suit data without structure, near the product state ``first``.

    With small angles they all but leave |0⟩ alone, so there is no plateau to cross. The variants
    take the edges of a tree or all of them, then begin with another layer, then lie further off.
    """
    shift, is_whole = divmod(variant % 4, 2)
    groups = rounds(problem.edges if is_whole else spanning_tree(problem.edges, problem.qubits))
    blocks = problem.random([], rng).inserted(
        0, brick_pairs(groups[shift:] + groups[:shift], limits.gates, limits.depth)
    )
    distance = _DISTANCE * _FURTHER ** (variant // 4 % 3)
    angles = rng.normal(0, distance / blocks.angles.size**0.5, blocks.angles.shape)
    last = {qubit: row for row, qubit in enumerate(blocks.wires.tolist())}
    angles[list(last.values())] += first.blocks.angles
    return problem.optimise(blocks.with_angles(angles), _BRICKWORK_GRADIENTS)
