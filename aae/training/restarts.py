"""Restarts: many trials begin, and fresh shots decide which go on and which wins."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from aae.circuits.rotations import Trainable
from aae.costs.objective import Objective
from aae.training.loop import Loop, TrainingPhase, Trials
from aae_backends.errors import InputError

# In a race: the share of the steps by which each phase ends, the share of the trials that run it,
# and its shots as a multiple of the first phase's.
_RACE = ((0.15, 1.0, 1), (0.35, 0.25, 2), (1.0, 0.0, 6))
_JUDGING = 10  # shots for comparing trials, as a multiple of a step's unshifted shots
_FEWEST_STEPS = 10  # so that each phase of a race gets at least two


@dataclass(frozen=True)
class Schedule:
    """The trials, steps and shots of a training from random angles."""

    trials: int
    steps: int
    shots: int
    unshifted_shots: int
    rate: float
    race: bool = True
    checkpoints: tuple[int, ...] = ()

    def phases(self, name: str, stages: int) -> list[tuple[TrainingPhase, int, int]]:
        """Each phase, how many trials run it, and the index of its circuit.

        A growing circuit reaches its full depth before any trial is dropped.
        """
        shape = _RACE if self.race else ((1.0, 1.0, 1),)
        ends = [max(1, round(share * self.steps)) for share, _, _ in shape]
        growth = [ends[0] * (k + 1) // (stages + (not self.race)) for k in range(stages - 1)]
        kept = [step for step in self.checkpoints if step < self.steps]
        phases = []
        for until in sorted({*ends, *growth, *kept} - {0}):
            _, running, boost = shape[int(np.searchsorted(ends, until))]
            shots = boost * self.shots, boost * self.unshifted_shots
            phase = TrainingPhase(f"{name}:{until}", until, self.steps, *shots, self.rate)
            phases.append(
                (phase, max(1, round(running * self.trials)), int(np.searchsorted(growth, until)))
            )
        return phases

    def within(self, total: int, probes: Sequence[int], settings: int, judged_in: int) -> Schedule:
        """The schedule whose steps ``total`` shots pay for, given each circuit's probes."""

        def spent(steps: int) -> int:
            phases = replace(self, steps=steps).phases("", len(probes))
            shots = start = 0
            for (phase, running, stage), going_on in zip(
                phases, [*(running for _, running, _ in phases[1:]), 0], strict=True
            ):
                step = settings * (probes[stage] * phase.shots + phase.unshifted_shots)
                shots += running * (phase.until - start) * step
                if going_on < running or phase.until in self.checkpoints:
                    shots += running * judged_in * _JUDGING * phase.unshifted_shots
                start = phase.until
            return shots

        if spent(_FEWEST_STEPS) > total:
            raise InputError(
                f"training.total_shots leaves {total} shots for a circuit, and {_FEWEST_STEPS} "
                f"steps take {spent(_FEWEST_STEPS)}. Raise it, or lower training.trials."
            )
        further = bisect_right(range(_FEWEST_STEPS + 1, total), total, key=spent)
        return replace(self, steps=_FEWEST_STEPS + further)


@dataclass(frozen=True, eq=False)
class TrialResult:
    """One trial where it ended. ``losses`` and ``total`` are the judge's."""

    model: Trainable
    angles: np.ndarray
    losses: list[float]
    total: float
    curves: dict[str, list[float]]
    is_finalist: bool
    error: float | None = None  # the infidelity that its last counts showed, if they show one


def winner(trial_results: Sequence[TrialResult]) -> TrialResult:
    return min(trial_results, key=lambda each: (not each.is_finalist, each.total))


def _judged(
    loop: Loop, goal: Objective, judge: Objective, trials: Trials, phase: TrainingPhase
) -> list[TrialResult]:
    def measure() -> dict:
        seen = loop.assess(judge, trials.angles, _JUDGING * phase.unshifted_shots)
        if seen is not None:
            return {"losses": np.asarray(seen.losses).tolist(), "totals": seen.total.tolist()}
        # Out of budget: the last steps' own losses must do.
        recent = np.mean(trials.losses[-5:], axis=0) if trials.losses else trials.angles[:, :0]
        return {"losses": recent.tolist(), "totals": recent.sum(axis=1).tolist()}

    scores = loop.device.stages.once(f"{phase.name}:judged", measure)
    names = goal.settings(loop.device.stages.rng(phase.name))
    return [
        TrialResult(
            loop.model,
            angles,
            scores["losses"][k],
            scores["totals"][k],
            trials.curves(k, names),
            True,
        )
        for k, angles in enumerate(trials.angles)
    ]


def compete(
    name: str,
    loop: Loop,
    circuits: Sequence[Trainable],
    angles: np.ndarray,
    objective: Callable[[int, np.random.Generator], Objective],
    judge: Objective,
    schedule: Schedule,
) -> list[TrialResult]:
    """Train a trial from each row of ``angles``, and return them all in that order."""
    trials, running = Trials.at(angles), np.arange(len(angles))
    goal = objective(len(running), loop.device.stages.rng(name))
    results: dict[int, TrialResult] = {}
    phases = schedule.phases(name, len(circuits))
    for number, (phase, _, stage) in enumerate(phases):
        trials = replace(loop, model=circuits[stage]).train(goal, trials, phase)
        is_last = number == len(phases) - 1 or loop.device.meter.exhausted
        going_on = len(running) if is_last else phases[number + 1][1]
        if is_last or going_on < len(running) or phase.until in schedule.checkpoints:
            judged = _judged(replace(loop, model=circuits[stage]), goal, judge, trials, phase)
            for trial, now in zip(running.tolist(), judged, strict=True):
                earlier = [results[trial]] if schedule.checkpoints and trial in results else []
                results[trial] = winner([now, *earlier])
            if is_last:
                break
        if going_on < len(running):
            order = np.argsort([each.total for each in judged], kind="stable")
            for trial in running[order[going_on:]].tolist():
                results[trial] = replace(results[trial], is_finalist=False)
            trials, running = trials.only(order[:going_on]), running[order[:going_on]]
            goal = objective(going_on, loop.device.stages.rng(phase.name))
    return [results[trial] for trial in range(len(angles))]
