"""The fit of one row of a batch, on a shape that all rows share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from math import pi

import numpy as np

from aae.fit.circuit import moves
from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.dense import DenseProblem
from aae.fit.problems.problem import Candidate, loss_to_reach
from aae_backends.native.descent import Stop
from aae_backends.native.exact import infidelity_goal, state_of
from aae_backends.sampler import Edges

# A row's work is counted in gradients times amplitudes times rotations, never by the clock.
_WORK = 1.6e8  # some hundredths of a second, so that a thousand rows take under a minute
_FEWEST_GRADIENTS = 400  # for a wide row, about one whole descent
_GRADIENTS_PER_ROTATION = 45  # at most; small rows gain little from more
_CALL = 2.5e5  # the work that Python adds to each descent
_QUICK = 0.1  # the share of the work at effort 0
_FEWEST_QUICK = 100  # gradients; fewer cannot tell a good shape from a bad one
_GRADIENTS_PER_START, _MOST_STARTS = 200, 8  # so that a race leaves most work to its winner
_LOOK = 12  # gradients for each start, before the worse half is dropped
_STALL, _PACE = 0.003, 0.15  # see ``Stop``
_DISTURBED_ROTATIONS, _DISTURBANCE = 12, 1.0  # radians; a wide change, since a row gets few tries


def row_problem(
    row: np.ndarray, is_complex: bool, allowed: float, edges: Edges = ()
) -> DenseProblem:
    """The problem of bringing the infidelity with a unit vector down to ``allowed``."""
    target_loss, precision = loss_to_reach(allowed)
    return DenseProblem(
        goal=infidelity_goal(row, is_complex, precision),
        qubits=len(row).bit_length() - 1,
        is_complex=is_complex,
        edges=edges,
        target_loss=target_loss,
    )


@dataclass(frozen=True, eq=False)
class RowFitter:
    """A shape, and in ``starts`` its angles for some rows, of which a new row takes the nearest.

    A row's angles depend on that row and on these fields alone. They are thus the same wherever
    the row stands, and on any number of threads or shards. A row is done at the loss ``exact``.
    """

    starts: tuple[Blocks, ...]
    exact: float
    effort: float
    seed: int

    @property
    def shape(self) -> Blocks:
        return self.starts[0]

    @property
    def cheapness(self) -> float:
        """How many rows the work of a full-sized one would fit, and at least 1."""
        return max(1.0, _WORK / (self._gradients * self._gradient))

    def with_starts(self, *starts: Blocks) -> RowFitter:
        """With further starts, and without computing the states of the present ones again."""
        more = replace(self, starts=(*self.starts, *starts))
        vars(more)["_states"] = np.vstack([self._states, *map(_state, starts)])
        return more

    def fit(self, row: np.ndarray) -> Candidate:
        """Race the nearest starts, finish the winner, and disturb it while work remains."""
        problem = row_problem(row, self.shape.is_complex, self.exact)
        left = max(self._gradients * max(self.effort, _QUICK), _FEWEST_QUICK)

        def descended(blocks: Blocks, gradients: float, rival: float = np.inf) -> Candidate:
            nonlocal left
            stop = Stop(max(1, int(gradients)), problem.target_loss, _STALL, rival, _PACE)
            values, loss, used = problem.descend(blocks, stop)
            left -= used + _CALL / self._gradient
            return Candidate(blocks.with_angles(values), loss)

        count = int(np.clip(left / _GRADIENTS_PER_START, 1, _MOST_STARTS))
        racing, look = self._nearest(row, count), _LOOK
        while len(racing) > 1:
            ranked = sorted((descended(blocks, look) for blocks in racing), key=lambda c: c.loss)
            racing, look = [each.blocks for each in ranked[: len(ranked) // 2]], 2 * look
        best = descended(racing[0], left)
        rng = np.random.default_rng(self.seed)
        while left > _LOOK and not problem.is_met(best):
            rival = descended(_disturbed(best.blocks, rng), left, best.loss)
            best = rival if rival.loss < best.loss else best
        return best

    def _nearest(self, row: np.ndarray, count: int) -> list[Blocks]:
        if len(self.starts) == 1:
            return [self.shape]
        overlaps = np.einsum("kj,j->k", self._states, row.conj())  # BLAS would sum on threads
        return [self.starts[k] for k in np.argsort(-abs(overlaps), kind="stable")[:count]]

    @property
    def _gradients(self) -> float:
        """How many a row gets at effort 1."""
        most = _GRADIENTS_PER_ROTATION * len(self.shape.angles)
        return max(min(_WORK / self._gradient, most), _FEWEST_GRADIENTS)

    @property
    def _gradient(self) -> float:
        """The work of one gradient. The optimiser's step adds about as much as 64 amplitudes."""
        rotations, per_rotation = self.shape.angles.shape
        return ((per_rotation << self.shape.qubits) + 64) * rotations * (2 * per_rotation - 1)

    @cached_property
    def _states(self) -> np.ndarray:
        return np.array([_state(blocks) for blocks in self.starts])


def _state(blocks: Blocks) -> np.ndarray:
    return state_of(blocks.gates(range(blocks.qubits)), blocks.qubits)


def _disturbed(blocks: Blocks, rng: np.random.Generator) -> Blocks:
    """With a run of rotations disturbed. A short circuit sometimes gets wholly new angles."""
    if rng.random() < _DISTURBED_ROTATIONS / len(blocks.angles):
        return blocks.with_angles(rng.uniform(-pi, pi, blocks.angles.shape))
    return moves.scramble(blocks, rng, _DISTURBED_ROTATIONS, _DISTURBANCE)
