"""Refinement at any width, from the counts of a few neighbouring qubits at a time.

No outcome of many qubits is ever seen twice, but those of three neighbours are. A fault in a gate
shows in the marginals around it, so Gauss–Newton can match all those marginals together.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from aae.circuits.bases import transform
from aae.costs.kernels import Identity
from aae.costs.least_squares import Distance, LeastSquares, Linearisation, Matching
from aae.costs.objective import Setting
from aae.targets.target import Target
from aae.training.loop import Loop, Step
from aae.training.slopes import Slopes
from aae_backends.counts import Counts
from aae_backends.mps import window_states

NEIGHBOURS = 3  # the fewest qubits that show a gate's fault beside each of its neighbours


@dataclass(frozen=True, eq=False)
class _OnNeighbours(Matching):
    """``Matching`` on the neighbours from ``first``, whose state is the mixture of ``states``."""

    first: int = 0
    states: np.ndarray = field(default_factory=lambda: np.ones(0))

    def wanted(self, basis: str) -> np.ndarray:
        turned = transform(self.states, basis[self.first : self.first + NEIGHBOURS])
        return (abs(turned) ** 2).sum(axis=0)


class MarginalMatching(LeastSquares):
    """The sum of ``Matching`` over all runs of neighbours, in which each qubit counts once."""

    qubits = NEIGHBOURS

    def __init__(self, target: Target, bases: Sequence[str], noisy: bool) -> None:
        self._marginals = [
            _OnNeighbours(
                target, tuple(bases), Identity(), noisy, False, first, np.linalg.qr(states)[1]
            )
            for first, states in enumerate(window_states(target.tensors(), NEIGHBOURS))
        ]

    def settings(self, rng: np.random.Generator) -> Sequence[Setting]:
        return self._marginals[0].settings(rng)

    def assess(self, settings: Sequence[Setting], counts: Sequence[Counts]) -> Linearisation:
        by_marginal = zip(self._marginals, zip(*map(_marginals, counts), strict=True), strict=True)
        parts = [each.assess(settings, own) for each, own in by_marginal]
        error, stderr, fault, fault_stderr = np.transpose([part.distance for part in parts])
        # Marginals that overlap share their shot noise.
        stderr, fault_stderr = (np.linalg.norm(x) / NEIGHBOURS**0.5 for x in (stderr, fault_stderr))
        distance = error.sum() / NEIGHBOURS, stderr, fault.sum() / NEIGHBOURS, fault_stderr
        return Linearisation(
            sum(part.losses for part in parts) / NEIGHBOURS,
            [np.hstack(each) for each in zip(*(part.witnesses for part in parts), strict=True)],
            parts[0].weights / NEIGHBOURS,
            [partial(_side_by_side, x) for x in zip(*(p.curvatures for p in parts), strict=True)],
            Distance(*map(float, distance)),
        )


class MarginalLoop(Loop):
    """The loop of ``MarginalMatching``, whose slopes are those of the marginals."""

    def probe(self, step: Step, angles: np.ndarray, rng: np.random.Generator) -> Slopes | None:
        slopes = super().probe(step, angles, rng)
        if slopes is None:
            return None
        tables = (np.hstack([x.frequencies() for x in _marginals(c)]) for c in slopes.shifted)
        return replace(slopes, shifted=[Counts(table, (), 1) for table in tables])


def _marginals(counts: Counts) -> list[Counts]:
    firsts = range(len(counts.qubits) - NEIGHBOURS + 1)
    return [counts.marginal(range(first, first + NEIGHBOURS)) for first in firsts]


def _side_by_side(
    curvatures: Sequence[Callable[[np.ndarray], np.ndarray]], rows: np.ndarray
) -> np.ndarray:
    own = np.hsplit(rows, len(curvatures))
    return np.hstack([weigh(each) for weigh, each in zip(curvatures, own, strict=True)])
