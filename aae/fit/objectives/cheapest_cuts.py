"""The objective under ``max_width``: the circuit that is cheapest to cut.

A *layout* is a sequence of stretches of wires. A circuit keeps to it if its gates can run one
stretch after another, and then only the wires that successive stretches share need a cut.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from aae.circuits.connectivity import restricted
from aae.estimation.cutting.cuts import MOST_OVERHEAD, cheapest_cuts
from aae.fit.circuit import moves
from aae.fit.circuit.blocks import Blocks
from aae.fit.circuit.entanglers import CNOT, Entangler
from aae.fit.problems.problem import TIGHTEST, Candidate, FitProblem
from aae.fit.request import FitObjective, FitRequest, Fitted
from aae.fit.search.stages import Search
from aae.fit.search.walks import GRADIENTS, FewerGates, Rank, Rng
from aae.targets.target import Target
from aae_backends.sampler import Edges
from aae_backends.translation.gates import Gate

Layout = tuple[range, ...]

_MOST_SHARED = 2  # wires; they carry a Schmidt rank of 4, and a third would quadruple the overhead
_SWEEPS = 3  # of gates over a stretch, after which no cut within it is cheap
_LAYOUTS = 8  # the most that are tried
_PATIENCE, _PROGRESS = 8, 0.9  # growth ends if so many steps leave more than this share of the loss
_GROWTH_SHARE, _PRUNING_SHARE = 0.3, 0.5  # of a search's work, for each layout
_LOOKS = 20  # for a site that keeps to the layout


@dataclass(frozen=True)
class CheapestCuts(FitObjective):
    """The least overhead of cutting ``qubits`` to ``max_width``, and then what ``inner`` prefers.

    Gates on the pairs ``then`` will follow the circuit, and are cut with it.
    """

    inner: FitObjective
    qubits: int
    max_width: int
    then: Edges = ()

    def cost(self, gates: Sequence[Gate], fidelity: float) -> Rank:
        return self._overhead(gate.qubits for gate in gates), *self.inner.cost(gates, fidelity)

    def fit(
        self, route: Callable[[FitRequest], Fitted], target: Target, request: FitRequest
    ) -> Fitted:
        return self.inner.fit(route, target, request)

    def find(self, search_in: Callable[[Entangler], Search]) -> Candidate:
        free, search = self.inner.find(search_in), search_in(CNOT)
        problem, places = search.problem, search.places

        def overhead(pairs: Iterable[Sequence[int]]) -> int:
            return self._overhead([places[a], places[b]] for a, b in pairs)

        def in_full(layout: Layout) -> int:
            return overhead(pair for each in layout for pair in _edges(problem, each) * _SWEEPS)

        to_beat = min(overhead(free.blocks.pairs.tolist()), MOST_OVERHEAD + 1)
        rated = {layout: in_full(layout) for layout in _layouts(problem.qubits, self.max_width)}
        cheaper = sorted((each for each in rated if rated[each] < to_beat), key=rated.__getitem__)
        misses = []
        for layout in cheaper[:_LAYOUTS]:
            found = _in_layout(search_in(CNOT), layout, free)
            if problem.is_met(found):
                return found
            misses.append(found)
        # Where the limits keep every circuit from the target, one that cannot be run is no use.
        is_of_use = problem.is_met(free) or to_beat <= MOST_OVERHEAD or not misses
        return free if is_of_use else min(misses, key=lambda each: each.loss)

    def _overhead(self, gates: Iterable[Sequence[int]]) -> int:
        return cheapest_cuts([*gates, *self.then], self.qubits, self.max_width).overhead


def _edges(problem: FitProblem, stretch: range) -> Edges:
    return tuple((stretch[a], stretch[b]) for a, b in restricted(problem.edges, stretch))


def _layouts(qubits: int, max_width: int) -> Iterator[Layout]:
    """Stretches that hand wires on along the line, and pairs that lend one and take it back."""
    if qubits <= max_width:
        return
    found: list[Layout] = []
    for shared in range(1, min(_MOST_SHARED + 1, max_width)):
        firsts = range(0, qubits - shared, max_width - shared)
        chain = tuple(range(first, min(first + max_width, qubits)) for first in firsts)
        found += [chain, chain[::-1]]
    for lent in range(qubits - max_width + 1, max_width):
        found.append((range(lent, qubits), range(lent + 1), range(lent, qubits)))
    for layout in found:
        yield layout
        yield tuple(range(qubits - each.stop, qubits - each.start) for each in layout)


def _outside(blocks: Blocks, layout: Layout) -> list[int]:
    """The positions of the gates that keep a circuit from the layout."""
    reached, outside = [0] * blocks.qubits, []
    for position, (a, b) in enumerate(blocks.pairs.tolist()):
        later = range(max(reached[a], reached[b]), len(layout))
        stage = next((i for i in later if a in layout[i] and b in layout[i]), None)
        if stage is None:
            outside.append(position)
        else:
            reached[a] = reached[b] = stage
    return outside


def _in_layout(search: Search, layout: Layout, free: Candidate) -> Candidate:
    """The best growth, from the ``free`` circuit and from nothing, and then pruned."""
    walk, problem = _WithinLayout(search.limits, layout), search.problem
    seconds = _GROWTH_SHARE * search.seconds / 2
    growths = [partial(walk.grown, start, seconds) for start in (free, search.product)]
    best = min(search.each(growths), key=partial(walk.rank, problem))
    best = search.walked(walk, best, _PRUNING_SHARE if problem.is_met(best) else _GROWTH_SHARE)
    return replace(problem, target_loss=TIGHTEST).optimise(best.blocks, GRADIENTS)


@dataclass(frozen=True)
class _WithinLayout(FewerGates):
    """The walk to fewer gates, which never leaves the layout."""

    layout: Layout

    def admits(self, blocks: Blocks) -> bool:
        return not _outside(blocks, self.layout)

    def grown(self, start: Candidate, seconds: float, problem: FitProblem, rng: Rng) -> Candidate:
        """``start`` less the gates that break the layout, with new ones while they help."""
        blocks = start.blocks
        for position in reversed(_outside(blocks, self.layout)):
            blocks = blocks.without(position)
        current = problem.optimise(blocks, GRADIENTS)
        losses = [current.loss]
        while not problem.is_met(current) and len(current) + 2 <= self.limits.gates:
            has_stalled = len(losses) > _PATIENCE and losses[-1] > _PROGRESS * losses[-_PATIENCE]
            if has_stalled or problem.seconds > seconds:
                break
            current = problem.optimise(self._longer(problem, current, rng), 2 * GRADIENTS)
            losses.append(current.loss)
        return current

    def _longer(self, problem: FitProblem, current: Candidate, rng: Rng) -> Blocks:
        """With two more gates. The best site often breaks the layout, so only some compete."""
        for _ in range(_LOOKS):
            some = tuple(edge for edge in problem.edges if rng.random() < 0.5)
            narrower = replace(problem, edges=some)
            blocks = moves.add_cancelling(narrower, current, 1, self.limits.depth, rng)
            if len(blocks) > len(current) and self.admits(blocks):
                return blocks
        return current.blocks
