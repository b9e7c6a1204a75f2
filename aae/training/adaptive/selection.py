"""Which blocks to add: those whose measured slopes promise the most (Grimsley et al., 2019).

A block's promise is the fall of the cost in one Gauss–Newton step along its four generators, less
what the angles that the circuit already has could do as well. All places are screened with few
shots, and the best are measured again with more.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aae.costs.objective import Setting
from aae.training.adaptive.circuit import Grown, Place
from aae.training.loop import Loop
from aae.training.slopes import Slopes
from aae_backends.sampler import Request

_FINALISTS = 6  # places that are measured again, since the screening's best may be so by chance
# The shots of the screening and of the finalists, as multiples of a training step's.
_SCREENING, _FINAL = 0.6, 3.0
_OLD_DAMPING = 0.02  # of the circuit's own angles; their noise damps them too
_DAMPING, _DAMPING_BY_ERROR = 0.05, 0.5  # of a block's; far from the target, slopes say more
_FRAMES = (0.0, np.pi / 2)


class Proposal(NamedTuple):
    """A place, the frame in which a block there begins best, and the gain to expect."""

    gain: float
    place: Place
    frame: tuple[float, float]


@dataclass(frozen=True, eq=False)
class Selection:
    """A circuit, with the ``slopes`` of its own angles in the bases of ``settings``."""

    loop: Loop
    circuit: Grown
    settings: Sequence[Setting]
    slopes: Slopes

    def proposals(self, places: Sequence[Place], shots: int) -> list[Proposal] | None:
        """The best few, the best first; None if the budget does not allow their shots."""
        if len(places) > _FINALISTS:
            screened = self._measured(places, max(1, round(_SCREENING * shots)))
            if screened is None:
                return None
            places = [proposal.place for proposal in screened[:_FINALISTS]]
        return self._measured(places, round(_FINAL * shots))

    def _measured(self, places: Sequence[Place], shots: int) -> list[Proposal] | None:
        counts = self.loop.device.run([self._request(place, shots) for place in places])
        if counts is None:
            return None
        found = []
        for place, each in zip(places, counts, strict=True):
            table = each.frequencies().reshape(len(self.settings), 2, 4, -1)
            found.append(self._proposal(place, np.hstack(table[:, 0] - table[:, 1]) / 2))
        return sorted(found, reverse=True)

    def _request(self, place: Place, shots: int) -> Request:
        """A row for each basis, sign of the shift, frame and inner angle."""
        framed = [self.circuit.with_block(place, (frame, frame)) for frame in _FRAMES]
        shifts = np.pi / 2 * np.eye(2, len(framed[0].angles), self.circuit.inner_angle(place))
        rows = np.vstack([each.angles + sign * shifts for sign in (1, -1) for each in framed])
        requests = replace(self.loop, model=framed[0].model()).requests(self.settings, rows, shots)
        return replace(requests[0], values=np.vstack([each.values for each in requests]))

    def _proposal(self, place: Place, jacobian: np.ndarray) -> Proposal:
        weights, residuals, old, inverse = self._linear_model
        shared = (jacobian * weights) @ old.T
        slopes = jacobian @ residuals - shared @ inverse @ (old @ residuals)
        curvature = (jacobian * weights) @ jacobian.T - shared @ inverse @ shared.T
        damping = _DAMPING + _DAMPING_BY_ERROR * max(self.slopes.seen.distance.error, 0)
        step = np.linalg.solve(curvature + damping * np.eye(4), slopes)
        # The first inner angle acts through the second qubit's frame, and the other way about.
        frame = float(np.arctan2(step[3], step[1])), float(np.arctan2(step[2], step[0]))
        return Proposal(float(step @ slopes), place, frame)

    @cached_property
    def _linear_model(self) -> tuple[np.ndarray, ...]:
        """Over all bases: the weights W, W(q − p), the old angles' J, and the damped (JWJᵀ)⁻¹."""
        seen, share = self.slopes.seen, 1 / len(self.settings)
        weights = share * np.hstack([weigh(np.ones(1)) for weigh in seen.curvatures])
        old = np.hstack(self.slopes.jacobians())
        inverse = np.linalg.inv((old * weights) @ old.T + _OLD_DAMPING * np.eye(len(old)))
        return weights, share * np.hstack(seen.witnesses)[0], old, inverse
