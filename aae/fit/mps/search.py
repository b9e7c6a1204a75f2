"""The search's first stages for a long chain, where one descent takes seconds."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from aae.circuits.connectivity import rounds
from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.problem import Candidate, FitProblem, GateLimits
from aae.fit.problems.tensors import TensorProblem
from aae.fit.search import starts
from aae.fit.search.stages import Rng, Search
from aae.fit.search.walks import Walk

_NUDGE = 0.1  # radians, of a new layer's angles
_SHORT, _LONG = 100, 2000  # gradients, before the problem scales them by its width
_NEAR = 2.2  # the factor by which a long descent may lower the loss that a short one left
_WINDOW, _PROGRESS = 4, 0.85  # layers, and the factor by which they must lower the loss


@dataclass
class WideSearch(Search):
    """One chain, which builds each first circuit once and has no work to spare for restarts.

    Attributes:
        layered: The brickwork of each depth so far, each grown from the one before.
    """

    problem: TensorProblem
    layered: list[Candidate] = field(default_factory=list)

    @property
    def chains(self) -> int:
        return 1

    def grown(self, walk: Walk) -> Candidate:
        """The first network, or else brickwork, or else the better of them with further gates."""
        rank, best = partial(walk.rank, self.problem), self.product
        if self.can_improve and not self.problem.is_met(best):
            (network,) = self.each([partial(self.networks[0], self.limits)])
            best = best if network is None else min(best, network, key=rank)
        if self.can_improve and not self.problem.is_met(best):
            best = min(best, self.brickwork(walk, self.limits), key=rank)
            (best,) = self.each([partial(self._longer, best)])
        self.curve.append(best.loss)
        return best

    def brickwork(
        self, walk: Walk, limits: GateLimits, tries: int = 1, rival: float = np.inf
    ) -> Candidate:
        """The deepest within the limits. Layers are added until they suffice or cease to help."""
        self.layered += [] if self.layered else [self.product]
        while self._may_deepen() and limits.allow(deeper := self._deeper()):
            if not self.problem.can_afford(deeper):
                break
            self.layered += self.each([partial(_settled, deeper)])
        return [each for each in self.layered if limits.allow(each.blocks)][-1]

    def _longer(self, start: Candidate, problem: FitProblem, rng: Rng) -> Candidate:
        best = start
        for candidate in starts.growth(problem, rng, start, self.limits):
            best = min(best, candidate, key=lambda each: each.loss)
            self.curve.append(best.loss)
            if problem.seconds >= problem.patience or not self.problem.can_hold(candidate.blocks):
                break
        return best

    def _may_deepen(self) -> bool:
        *earlier, last = self.layered
        has_stalled = len(earlier) >= _WINDOW and last.loss > _PROGRESS * earlier[-_WINDOW].loss
        return not (has_stalled or self.problem.is_met(last))

    def _deeper(self) -> Blocks:
        """The new layer comes first, since there its CZs all but leave |0⟩ alone."""
        pairs = rounds(self.problem.edges)[len(self.layered) % 2]
        layer = self.problem.random(pairs, self.rng)
        layer = layer.with_angles(self.rng.normal(0, _NUDGE, layer.angles.shape))
        return layer.then(self.layered[-1].blocks, 0)


def _settled(blocks: Blocks, problem: FitProblem, rng: Rng) -> Candidate:
    found = problem.optimise(blocks, _SHORT)
    is_near = found.loss < _NEAR * problem.target_loss
    return problem.optimise(found.blocks, _LONG) if is_near else found
