"""Fewer pulses for a finished circuit.

A device needs up to two pulses for Ry by an arbitrary angle, but one for a multiple of π/2 and
none for 0. Where the other angles can make up for it, such a rounding gains more than it loses.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import pi

import numpy as np

from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.problem import Candidate, FitProblem
from aae.fit.search.walks import GRADIENTS

_MOST_TRIED = 100  # angles, since each costs an estimate of the whole circuit and a descent


@dataclass(frozen=True, eq=False)
class _Rounded(Blocks):
    """Blocks whose Ry angles in the rows ``rounded`` are held too."""

    rounded: tuple[int, ...] = ()

    @property
    def held(self) -> np.ndarray:
        return np.concatenate([super().held, np.array(self.rounded, np.int64)])

    def with_angles(self, values: np.ndarray) -> _Rounded:
        angles = values.reshape(self.angles.shape).copy()
        angles[self.held, 0] = self.angles[self.held, 0]
        return replace(self, angles=angles)


def with_fewer_pulses(
    problem: FitProblem,
    start: Candidate,
    kept: Callable[[Blocks], float],
    allowed: float,
    seconds: float = np.inf,
) -> Candidate:
    """Round one angle after another, the nearest first, where that raises the expected fidelity.

    ``kept`` is the share of its fidelity that a circuit keeps, and ``allowed`` the highest loss.
    It stops after ``seconds`` of nominal work.
    """
    plain = start.blocks
    blocks = _Rounded(plain.qubits, plain.pairs, plain.angles, plain.entangler)
    loss, share, until = start.loss, kept(blocks), problem.seconds + seconds
    untried = np.setdiff1d(np.arange(len(blocks.angles)), blocks.held).tolist()
    for _ in range(min(len(untried), _MOST_TRIED)):
        if problem.seconds > until:
            break
        angles = blocks.angles.copy()
        nearest = np.round(angles[:, 0] / (pi / 2)) * (pi / 2)
        row = untried.pop(abs(nearest - angles[:, 0])[untried].argmin())
        angles[row, 0] = nearest[row]
        rounded = replace(blocks, angles=angles, rounded=(*blocks.rounded, row))
        if (higher := kept(rounded)) > share:
            most = min(1 - (1 - loss) * share / higher, allowed)
            found = problem.optimise(rounded, GRADIENTS, rival=most)
            if found.loss < most:
                blocks, loss, share = rounded.with_angles(found.blocks.angles), found.loss, higher
    return Candidate(plain.with_angles(blocks.angles), loss)
