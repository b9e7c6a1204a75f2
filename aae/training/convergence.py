"""Phases for Gauss–Newton, whose shots and whose end follow from the counts so far.

Noise in the shifted circuits only shortens a step. Noise in the unshifted one sets how near
training comes, so its shots grow as the measured error falls.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from aae.costs.least_squares import Distance, LeastSquares, Linearisation
from aae.training.loop import Loop, Step, Trials
from aae_backends.wrappers.twirling import SHOT_UNIT

_NEAR = 0.02  # the error below which the linear model is trusted
_PATIENCE = 8  # steps over which the error must fall,
_PROGRESS = 0.8  # to this share of what it was
FEWEST_STEPS = 2 * _PATIENCE  # for which a further trial is begun
_EVIDENCE = 2.0  # standard errors, for a goal that is met or a fault that is left
_FAR_RATE, _NEAR_RATE = 1.3, 1.1  # above 1, since noise in the Jacobian shortens the steps
_NEAR_BOOST = 3  # of the shifted circuits' shots
_FEWEST_UNSHIFTED = 50  # shots for each outcome, over all bases
_SHOTS_BY_ERROR = 4.0  # unshifted shots for each outcome, times the error that they resolve
_AVERAGED_STEPS = 3  # at the end, with ever shorter moves, which averages their shot noise


@dataclass(frozen=True)
class Precision:
    """The ``goal`` for the error, and the shots of a step, for each outcome and over all bases.

    The unshifted circuit gets ``unshifted`` ÷ the error, and a shifted one ``shifted``, or more
    near the goal. A user's ``shots`` and ``unshifted_shots`` for each circuit replace these.
    """

    goal: float
    unshifted: float = _SHOTS_BY_ERROR
    shifted: float = 4.5  # enough for a Jacobian whose noise is below its signal
    shots: int | None = None
    unshifted_shots: int | None = None
    unit: int = SHOT_UNIT  # of the shots of a circuit, where they are costly
    linear: float = _NEAR
    enough: float = 1.0  # times the goal: an error from which the last, averaged steps reach it

    def for_tomography(self) -> Precision:
        """The precision for steps that pool their Jacobians, and that a certificate will judge.

        On four stocks' returns, these figures gave the least error for 400,000 shots.
        """
        pooling = replace(self, unshifted=7.5, shifted=3.0, unit=SHOT_UNIT // 2)
        return replace(pooling, goal=1.5 * self.goal, linear=0.05, enough=4.0)

    @classmethod
    def within(
        cls, qubits: int, unshifted: int, shifted: int, given: tuple[int | None, int | None]
    ) -> Precision:
        """As precise as so many shots of each circuit allow, over all bases.

        ``given`` are the user's own ``shots`` and ``unshifted_shots``.
        """
        outcomes = 2**qubits
        goal = min(_NEAR / 2, _SHOTS_BY_ERROR * outcomes / unshifted)
        return cls(goal, goal * unshifted / outcomes, shifted / outcomes / _NEAR_BOOST, *given)


def distances(trials: Trials) -> list[Distance]:
    """What the counts showed before each step."""
    return [Linearisation.from_record(row)[0] for row in trials.losses]


def recent_error(trials: Trials) -> float:
    """The error before the last few steps, or 1 if there was none."""
    return float(np.median([d.error for d in distances(trials)[-_AVERAGED_STEPS:]] or [1.0]))


@dataclass(frozen=True, eq=False)
class Descent:
    """The phase that ends when fresh counts show the goal met, or the error no longer falling.

    ``steps`` is the most that it may take, with those of ``finish``.
    """

    name: str
    steps: int
    loop: Loop
    precision: Precision
    start: float = 1.0  # the error to expect at first

    def next_step(self, objective: LeastSquares, trials: Trials) -> Step | None:
        if trials.step >= self.steps - _AVERAGED_STEPS:
            return None
        stopping = self.loop.device.stack.stopping
        if stopping.stops(self.is_met(trials) or self._has_stalled(trials)):
            return None
        error = stopping.assume(max(distances(trials)[-1][:2]) if trials.step else self.start, 0.0)
        linear = self.precision.linear
        return self.step_at(objective, error, _NEAR_RATE if error < linear else _FAR_RATE)

    def step_at(self, objective: LeastSquares, error: float, rate: float) -> Step:
        """A step with the shots that suit this error."""
        precision, is_near = self.precision, error < self.precision.linear
        objective = objective.nearby() if is_near else objective
        settings = objective.settings(np.random.default_rng(0))
        share = 2**objective.qubits / len(settings)
        shifted = precision.shifted * (_NEAR_BOOST if is_near else 1)
        unshifted = max(_FEWEST_UNSHIFTED, precision.unshifted / max(error, precision.goal))
        least = self.loop.least_shots(settings[0])
        unit = precision.unit if self.loop.device.stack.traits.is_costly else 1

        def rounded(shots: float) -> int:
            return unit * max(math.ceil(least / unit), round(share * shots / unit))

        given = precision.shots, precision.unshifted_shots
        return Step(objective, given[0] or rounded(shifted), given[1] or rounded(unshifted), rate)

    def is_met(self, trials: Trials) -> bool:
        """Whether the last step's counts, taken in the fixed bases, were below the goal."""
        seen = distances(trials)
        before = max(seen[-2][:2]) if len(seen) > 1 else self.start
        return (
            bool(seen)
            and before < self.precision.linear
            and seen[-1].error + _EVIDENCE * seen[-1].stderr
            < self.precision.goal * self.precision.enough
        )

    def is_stuck(self, trials: Trials, tolerated: float) -> bool:
        """Whether it ended with more than ``tolerated`` times the goal, and not from noise."""
        if self.is_met(trials) or not trials.step:
            return False
        limit = tolerated * self.precision.goal
        if not self.loop.device.stack.traits.is_noisy:
            return recent_error(trials) > limit
        faults = [d.fault - _EVIDENCE * d.fault_stderr for d in distances(trials)[-_PATIENCE:]]
        return bool(np.median(faults) > limit)

    def finish(self, objective: LeastSquares, trials: Trials) -> Trials:
        """Take the last, most precise steps. One that showed the goal met is the first of them."""
        measured = trials.step - self.is_met(trials), recent_error(trials) / 10
        first, error = self.loop.device.stack.stopping.assume(measured, (trials.step, 0.0))
        end = min(first + _AVERAGED_STEPS, self.steps)
        return self.loop.train(
            objective, trials, _Averaging(f"{self.name}:finish", first, end, self, error)
        )

    def _has_stalled(self, trials: Trials) -> bool:
        errors = [each.error for each in distances(trials)[-2 * _PATIENCE :]]
        return len(errors) == 2 * _PATIENCE and bool(
            np.median(errors[_PATIENCE:]) > _PROGRESS * np.median(errors[:_PATIENCE])
        )


@dataclass(frozen=True, eq=False)
class _Averaging:
    """The steps from ``first`` to ``steps``, at the rates 1, ⅔ and ½."""

    name: str
    first: int
    steps: int
    descent: Descent
    error: float

    def next_step(self, objective: LeastSquares, trials: Trials) -> Step | None:
        if trials.step >= self.steps:
            return None
        rate = _NEAR_RATE * 2 / (2 + trials.step - self.first)
        return self.descent.step_at(objective.nearby(), self.error, rate)


def descend_with_restarts(
    first: Descent, objective: LeastSquares, starts: np.ndarray, tolerated: float
) -> tuple[list[Trials], int]:
    """The trials that were needed, each from the next row of ``starts``, and which is the best.

    They share the steps of ``first``. Only the best is finished.
    """
    done: list[tuple[Descent, Trials]] = []
    left = first.steps
    for number, angles in enumerate(starts):
        phase = replace(first, name=f"{first.name}:trial {number}", steps=left)
        trials = first.loop.train(objective, Trials.at(angles[None]), phase)
        done.append((phase, trials))
        left -= trials.step
        is_stuck = phase.is_stuck(trials, tolerated)
        if not is_stuck or left < FEWEST_STEPS or first.loop.device.meter.exhausted:
            break
    results = [trials for _, trials in done]
    best = int(np.argmin(list(map(recent_error, results))))
    best = len(done) - 1 if phase.is_met(trials) else best
    results[best] = done[best][0].finish(objective, results[best])
    return results, best
