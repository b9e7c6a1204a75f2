"""The second stage of ``method=hybrid``: adapt fitted angles to the device, if that helps."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from aae.costs.objective import Objective, mean_witness
from aae.training.loop import Leg, Loop, Trials

_EVIDENCE_OF_FAULT = 4.0  # standard errors; a false alarm costs a whole training
_EVIDENCE_OF_GAIN = 2.0


@dataclass(frozen=True)
class Refinement:
    """``expected`` is the judge's total that the fit's own error explains, with a margin.

    ``floor`` is the spread of that total on a flawless device. ``angle_error`` turns an excess
    into the size of a typical angle's error, which sets the learning rate.
    """

    steps: int
    shots: int
    unshifted_shots: int
    judging_shots: int
    expected: float
    floor: float
    angle_error: Callable[[float], float]


def _measured(loop: Loop, judge: Objective, angles: np.ndarray, shots: int) -> list | None:
    """The judge's total for each row of angles, and its standard error by the delta method."""
    settings = judge.settings(loop.bench.rng("judge"))
    counts = loop.measure(settings, angles, shots)
    if counts is None:
        return None
    seen = judge.assess(settings, counts)
    variance = np.zeros(len(angles))
    for share, witness, each in zip(seen.weights, seen.witnesses, counts, strict=True):
        mean = mean_witness(witness, each, len(angles))[:, 0]
        square = mean_witness(witness, each, len(angles), power=2)[:, 0]
        variance += share**2 * np.maximum(square - mean**2, 0) / shots
    return [seen.total.tolist(), np.sqrt(variance).tolist()]


def refine(
    name: str,
    loop: Loop,
    objective: Objective,
    judge: Objective,
    angles: np.ndarray,
    how: Refinement,
) -> tuple[np.ndarray, dict[str, list[float]]]:
    """The angles to keep, and the training losses.

    The fitted angles are measured first: where the device already does what the fit predicts,
    there is nothing to gain, and no more shots are spent.
    """
    bench, shots = loop.bench, how.judging_shots
    before = bench.once(f"{name}:check", lambda: _measured(loop, judge, angles[None], shots))
    excess = 0.0 if before is None else before[0][0] - how.expected
    if excess <= _EVIDENCE_OF_FAULT * how.floor:
        return angles, {}
    rate = min(0.1, how.angle_error(excess) / 2)
    leg = Leg(name, how.steps, how.steps, how.shots, how.unshifted_shots, rate)
    settings = judge.settings(bench.rng("judge"))
    with bench.holding_back(loop.requests(settings, np.array([angles, angles]), shots)):
        trials = loop.train(objective, Trials.at(angles[None]), leg)
    curves = trials.curves(0, objective.settings(bench.rng(name)))
    both = np.array([angles, trials.angles[0]])
    after = (
        bench.once(f"{name}:verdict", lambda: _measured(loop, judge, both, shots))
        if trials.step
        else None
    )
    if after is None:
        return angles, curves
    (old, new), errors = after
    return both[int(old - new > _EVIDENCE_OF_GAIN * np.hypot(*errors))], curves
