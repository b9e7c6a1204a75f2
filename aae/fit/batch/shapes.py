"""Shapes that the rows of a batch might share: first guesses, and changes to the best so far."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, product

import numpy as np

from aae.circuits.connectivity import rounds, spanning_tree
from aae.fit.circuit import moves
from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.problem import Candidate, FitProblem, GateLimits
from aae.fit.search import starts
from aae.fit.search.walks import GRADIENTS, FewerGates
from aae.fit.vector.order import cut_entropy
from aae_backends.sampler import Edges

Rng = np.random.Generator

_SLOPES = (1.0, 0.0, 0.5, 1.5, 2.5)  # how sharply gates follow entanglement; 0 is plain brickwork
_NEAR = 3.0  # radians over all angles; so near the identity, even a wide circuit has no plateau
_GATES_PER_CHANGE = 24  # for so many gates, a change may move one more


def entanglement(rows: np.ndarray) -> np.ndarray:
    """For each cut between successive qubits, the mean of the rows' ``cut_entropy``."""
    cuts = range(1, rows.shape[1].bit_length() - 1)
    return np.array([np.mean([cut_entropy(row, range(cut)) for row in rows]) for cut in cuts])


def tapered_brickworks(edges: Edges, entropies: np.ndarray, limits: GateLimits) -> Iterator[Edges]:
    """Brickworks whose edges all end together, and begin the earlier the more they must entangle.

    Entanglement then spreads outwards from the busiest cuts, as a matrix product state is built.
    """
    tree = spanning_tree(edges, len(entropies) + 1)
    for shift, used, slope in product((0, 1), dict.fromkeys([tree, edges]), _SLOPES):
        groups = rounds(used)
        slots = [
            ((layer // len(groups) + 0.5) / (entropies[a:b].min() + 1e-6) ** slope, layer, (a, b))
            for layer in range(min(limits.depth, len(groups) * limits.gates))
            for a, b in groups[(layer + shift) % len(groups)]
        ]
        kept = sorted(sorted(slots)[: limits.gates], key=lambda slot: -slot[1])
        yield tuple(edge for *_, edge in kept)


def seeded(problem: FitProblem, pairs: Edges, rng: Rng) -> Blocks:
    """The shape with angles for one row: the better of the fits from small and random angles."""
    drawn = problem.random(pairs, rng)
    small = drawn.with_angles(rng.normal(0, _NEAR / drawn.angles.size**0.5, drawn.angles.shape))
    return min((problem.optimise(each, GRADIENTS) for each in (small, drawn)), key=_loss).blocks


def tailored(problem: FitProblem, limits: GateLimits, steps: int, rng: Rng) -> Blocks:
    """A shape that is searched for one row alone. It suits those that are like that row."""
    first = starts.product(problem, rng)
    *_, grown = first, *starts.growth(problem, rng, first, limits)
    walked = islice(FewerGates(limits).steps(problem, rng, grown), steps)
    return min([grown, *(each for each in walked if limits.allow(each.blocks))], key=_loss).blocks


def changed(problem: FitProblem, blocks: Blocks, limits: GateLimits, rng: Rng) -> Blocks:
    """The shape with a few gates elsewhere, filled up to the limits, and fitted to one row."""
    kept = min(len(blocks), limits.gates + 1) - rng.integers(
        1, 2 + len(blocks) // _GATES_PER_CHANGE
    )
    while len(blocks) > max(0, kept):
        position = rng.integers(len(blocks))
        way = int(problem.removal_losses(blocks)[position].argmin())
        blocks = blocks.without(position, divmod(way, 2))
    for _ in range(limits.gates - len(blocks)):  # anywhere, since this row must not decide for all
        blocks = moves.add_one(problem, blocks, limits.depth, rng, looks=1)
    return problem.optimise(blocks, GRADIENTS).blocks


def _loss(candidate: Candidate) -> float:
    return candidate.loss
