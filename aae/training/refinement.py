"""Adapting good angles to a device: look for a fault, train if there is one, and keep what helps.

Gauss–Newton tells a coherent fault, which other angles can remove, from decoherence. An optimiser
of many small steps has only a loss, which is held against that of a flawless device.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from aae.costs.least_squares import Distance, LeastSquares
from aae.costs.objective import Objective, Setting
from aae.training.convergence import Descent, Precision, distances
from aae.training.loop import Loop, TrainingPhase, Trials
from aae.training.shot_table import RefinementShots

_EVIDENCE_OF_FAULT = 4.0  # standard errors; a false alarm costs a whole training
_EVIDENCE_OF_GAIN = 2.0  # standard errors; a false gain costs little, since the angles are as good
_LEAST_GAIN = 0.3  # the share of a fault that new angles must remove, which shot noise seldom does
_LEFT_OF_GOAL = 0.1  # the error that Gauss–Newton's averaged steps leave, as a share of its goal
_LEAST_STEPS = 4  # with fewer, an optimiser's moments have not settled


class Refined(NamedTuple):
    """The angles to keep, the losses by step, and any coherent infidelity that the counts show."""

    angles: np.ndarray
    curves: dict[str, list[float]]
    fault: float = 0.0


@dataclass(frozen=True)
class ExpectedLoss:
    """The judge's total on a flawless device, and its spread from shot noise.

    An excess over it of ``stiffness`` is what errors of one radian in all the angles would give.
    """

    total: float
    spread: float
    stiffness: float


@dataclass(frozen=True, eq=False)
class Refinement:
    """The refinement of a loop's angles, whose stages begin with ``name``."""

    name: str
    loop: Loop
    angles: np.ndarray
    shots: RefinementShots

    def by_gauss_newton(
        self, objective: LeastSquares, expected: float = 0.0, finer: LeastSquares | None = None
    ) -> Refined:
        """Train only if the counts show a coherent fault beyond the ``expected`` one.

        A ``finer`` objective is too dear for that check, and takes over once there is a fault.
        """
        loop, shots, stack = self.loop, self.shots, self.loop.device.stack

        def fault(stage: str, angles: np.ndarray, number: int) -> Distance | None:
            def measure() -> Distance | None:
                seen = loop.assess(objective, angles[None], number)
                return seen and seen.distance

            stored = self._once(stage, measure)
            return stored and Distance(*stored)

        def is_faultless(seen: Distance) -> bool:
            is_chance = seen.fault - expected <= _EVIDENCE_OF_FAULT * seen.fault_stderr
            return stack.stopping.stops(is_chance) or not len(self.angles)

        before = fault("fault", self.angles, shots.check)
        if before and shots.confirmation and not is_faultless(before):
            again = fault("fault again", self.angles, shots.confirmation)
            is_gone = again and stack.stopping.stops(again.fault < before.fault / 2)
            before = None if is_gone else again or before
        if before is None or is_faultless(before):
            return Refined(self.angles, {})
        objective, judging = (finer, shots.unshifted // 2) if finer else (objective, shots.check)
        precision = Precision.within(objective.qubits, shots.unshifted, shots.shifted, shots.given)
        precision = replace(precision, unshifted=2 * precision.unshifted) if finer else precision
        descent = Descent(f"{self.name}:descent", shots.steps, loop, precision, before.fault)
        with self._holding_back_verdict(objective, 1, judging):
            trials = loop.train(objective, Trials.at(self.angles[None]), descent)
            trials = descent.finish(objective, trials)
        errors = [each.error for each in distances(trials)]
        curves = {"infidelity from counts": errors} if errors else {}
        after = fault("fault left", trials.angles[0], judging) if trials.step else None
        if after is None or after.fault > (1 - _LEAST_GAIN) * before.fault:
            return Refined(self.angles, curves, before.fault)
        # Only the finer objective's fault has no share of decoherence in it.
        left = max(
            after.fault + (1 if finer else -2) * after.fault_stderr, _LEFT_OF_GOAL * precision.goal
        )
        return Refined(trials.angles[0], curves, left)

    def by_gradients(
        self, objective: Objective, judge: Objective, predicted: ExpectedLoss
    ) -> Refined:
        """Train only if the judge's total exceeds the ``predicted`` one."""
        before = self._once("check", lambda: self._judged(judge, self.angles[None]))
        excess = 0.0 if before is None else before[0][0] - predicted.total
        if excess <= _EVIDENCE_OF_FAULT * predicted.spread:
            return Refined(self.angles, {})
        angle_error = (excess / predicted.stiffness) ** 0.5
        settings = objective.settings(self.loop.device.stages.rng(self.name))
        phase = self._phase(settings, rate=min(0.1, angle_error / 2))
        with self._holding_back_verdict(judge, 2, self.shots.check):
            trials = self.loop.train(objective, Trials.at(self.angles[None]), phase)
        curves, both = trials.curves(0, settings), np.array([self.angles, trials.angles[0]])
        after = self._once("verdict", lambda: self._judged(judge, both)) if trials.step else None
        if after is None:
            return Refined(self.angles, curves)
        (old, new), errors = after
        return Refined(both[int(old - new > _EVIDENCE_OF_GAIN * np.hypot(*errors))], curves)

    def _once(self, stage: str, compute: Any) -> Any:
        return self.loop.device.stages.once(f"{self.name}:{stage}", compute)

    def _holding_back_verdict(self, judge: Objective, rows: int, shots: int) -> Any:
        """Keep training from spending the shots that will judge so many rows of angles."""
        device, angles = self.loop.device, np.tile(self.angles, (rows, 1))
        settings, shots = judge.unshifted(judge.settings(device.stages.rng("judge")), shots)
        return device.holding_back(self.loop.requests(settings, angles, shots))

    def _phase(self, settings: Sequence[Setting], rate: float) -> TrainingPhase:
        """A device may bill a least number of shots for each circuit. Then those are all used."""
        loop, shots, steps = self.loop, self.shots, self.shots.steps
        least = loop.least_shots(settings[0])
        shifted = max(least, shots.given[0] or shots.shifted)
        unshifted = max(least, shots.given[1] or shots.unshifted)
        if shots.allowance is not None:
            each = len(settings) * (shifted * loop.gradient.count(len(loop.model.free)) + unshifted)
            steps = min(steps, max(_LEAST_STEPS, shots.allowance // each))
        return TrainingPhase(self.name, steps, steps, shifted, unshifted, rate)

    def _judged(self, judge: Objective, angles: np.ndarray) -> list | None:
        """The judge's total for each row of angles, and its standard error by the delta method."""
        settings = judge.settings(self.loop.device.stages.rng("judge"))
        counts = self.loop.measure(settings, angles, self.shots.check)
        if counts is None:
            return None
        seen = judge.assess(settings, counts)
        variance = np.zeros(len(angles))
        for share, witness, each in zip(seen.weights, seen.witnesses, counts, strict=True):
            variance += share**2 * each.variance_of_mean(np.asarray(witness))
        return [seen.total.tolist(), np.sqrt(variance).tolist()]
