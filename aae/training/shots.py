"""``method=shots``: an encoding from random angles and counts alone."""

from __future__ import annotations

import functools
import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aae.circuits import bases, twins
from aae.circuits.rotations import Trainable
from aae.costs.least_squares import Linearisation
from aae.estimation.tomography import Tomography
from aae.execution.metered import MeteredDevice
from aae.targets.target import Target
from aae.training.convergence import (
    FEWEST_STEPS,
    Descent,
    Precision,
    descend_with_restarts,
    distances,
    recent_error,
)
from aae.training.loop import Loop
from aae.training.restarts import Schedule, TrialResult, compete
from aae.training.settings import Trainer, Training
from aae.training.tomographic import TomographicMatching

logger = logging.getLogger(__name__)

_MOST_TRIALS, _MOST_STEPS = 6, 150  # of Gauss–Newton; the trials share the steps
_USUAL_FIDELITY = 0.999  # where only max_gates is given
# Less is out of reach of shots. More is unsafe, since a few bases see some errors only in part.
_GOALS = 1e-5, 0.003
_TWIN_SEARCH_UP_TO = 14  # qubits
_NEARBY = ("Z", "X", "XZ", "ZX")  # enough to tell the target from the states around it
_DISTANT = ("XXZZ", "ZZXX", "XZZX", "ZXXZ")  # fewer trials then settle on wrong signs
_PHASES = ("Y", "YX", "ZY", "XZY")


def local_bases(target: Target, patterns: Sequence[str] | None) -> tuple[str, ...]:
    """The bases for refining a circuit that is nearly right."""
    is_complex = target.is_complex
    return bases.expand(patterns or _NEARBY + _PHASES * is_complex, target.qubits)


def choose_bases(target: Target, patterns: Sequence[str] | None) -> tuple[str, ...]:
    """The user's bases, with a warning if they admit a twin; or else bases that admit none."""
    chosen = bases.expand(patterns or local_bases(target, None) + _DISTANT, target.qubits)
    certain = target.is_one_signed and {"Z" * target.qubits, "X" * target.qubits} <= {*chosen}
    if certain or target.amplitudes is None or target.qubits > _TWIN_SEARCH_UP_TO:
        return chosen
    if patterns is None:
        return twins.distinguishing_bases(target.amplitudes, chosen)
    if twins.find_twin(target.amplitudes, chosen) is not None:
        logger.warning(
            "The bases %s cannot tell the data from a state with other signs, so training may end "
            "there. Add bases, or leave training.bases unset.",
            ", ".join(chosen),
        )
    return chosen


def _schedule(training: Training, qubits: int, rotations: int, fidelity: float | None) -> Schedule:
    """Few shots for each shifted circuit, and more than all of theirs for the unshifted one.

    Noise in a shifted circuit only scales a gradient that vanishes at the target, whereas noise in
    the unshifted one moves the point where training comes to rest.
    """
    precision = float(np.clip(1e-3 / max(1 - (fidelity or 0), 1e-9), 1, 100))
    probes = training.gradient.count(rotations)
    shifted = training.cost.shot_factor * precision * max(3, 2 * qubits - 5) * 2 * rotations
    shots = training.shots or max(1, round(shifted / probes))
    return Schedule(
        trials=training.trials or 12,
        steps=training.steps or 400,
        shots=shots,
        unshifted_shots=training.unshifted_shots or max(330, round(1.3 * shots * probes)),
        rate=0.15,
        race=training.race,
        checkpoints=training.checkpoints or (),
    )


def steps_left(training: Training, target: Target, ended: Sequence[TrialResult]) -> int:
    """The steps of Gauss–Newton that these trials leave to others, or 0 if those are too few."""
    taken = sum(len(curve) for trial in ended for curve in trial.curves.values())
    left = (training.steps or _MOST_STEPS * (1 + target.is_complex)) - taken
    return left if left >= FEWEST_STEPS or not ended else 0


def _descended(
    name: str,
    loop: Loop,
    target: Target,
    chosen: tuple[str, ...],
    training: Training,
    fidelity: float | None,
    by_tomography: bool,
) -> list[TrialResult]:
    """The trials of Gauss–Newton, of which another begins only if the last was stuck."""
    device = loop.device
    objective = training.cost.least_squares(target, chosen, device.stack.traits.is_noisy)
    objective = replace(objective, draws_bases=training.bases is None)
    rng = device.stages.rng(f"{name}:start")
    circuits, starts = training.start.begin(loop.model, training.trials or _MOST_TRIALS, rng)
    goal = float(np.clip(1 - (fidelity or _USUAL_FIDELITY), *_GOALS)) / (1 + target.is_complex)
    precision = Precision(goal, shots=training.shots, unshifted_shots=training.unshifted_shots)
    loop, steps = replace(loop, model=circuits[-1]), steps_left(training, target, [])
    if by_tomography:
        tomography = Tomography.of(loop.model.gates, target.qubits, target.is_complex)
        objective = TomographicMatching(objective, tomography)
        precision = precision.for_tomography()
    done, best = descend_with_restarts(
        Descent(name, steps, loop, precision), objective, starts, 1.0
    )
    return [
        TrialResult(
            loop.model,
            trials.angles[0],
            Linearisation.from_record(trials.losses[-1])[1] if trials.step else [],
            recent_error(trials),
            {"infidelity from counts": [each.error for each in distances(trials)]},
            number == best,
            max(distances(trials)[-1][:2]) if trials.step else None,
        )
        for number, trials in enumerate(done)
    ]


def train_by_shots(
    stage: str,
    target: Target,
    models: Sequence[Trainable],
    training: Training,
    trainer: Trainer,
    fidelity: float | None,
    device: MeteredDevice,
) -> list[TrialResult]:
    """Every trial of every depth."""
    chosen = choose_bases(target, training.bases)
    objective = functools.partial(training.cost.objective, target, chosen)
    judge = training.cost.judge(target, chosen)
    trial_results: list[TrialResult] = []
    for depth, model in enumerate(models):
        if trial_results and device.meter.exhausted:
            break
        name = f"{stage}:{depth}"
        loop = Loop(model, target.qubits, trainer.gradient, trainer.optimizer, device)
        if trainer.by_jacobian:
            trial_results += _descended(
                name, loop, target, chosen, training, fidelity, trainer.by_tomography
            )
            continue
        schedule = _schedule(training, target.qubits, len(model.free), fidelity)
        circuits, angles = training.start.begin(
            model, schedule.trials, device.stages.rng(f"{name}:start")
        )
        if training.total_shots is not None:
            rng = device.stages.rng(name)
            schedule = schedule.within(
                training.total_shots // len(models),
                [training.gradient.count(len(circuit.free)) for circuit in circuits],
                len(objective(1, rng).settings(rng)),
                len(judge.settings(rng)),
            )
        trial_results += compete(name, loop, circuits, angles, objective, judge, schedule)
    return trial_results
