"""``method=shots``: an encoding from counts alone, and the infidelity that the counts show."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from itertools import count
from typing import Any

from aae.circuits.ansatz import Adaptive, Brick
from aae.circuits.rotations import trainable
from aae.encoding.certificate import Certificate, certify
from aae.encoding.file import Trial
from aae.encoding.result import Encoding, encoding_of, in_phase
from aae.execution.metered import MeteredDevice, stand_in
from aae.recipe import Recipe
from aae.training.adaptive.run import grow
from aae.training.restarts import TrialResult, winner
from aae.training.shots import steps_left, train_by_shots

# The encoding, the infidelity that training saw last, and the certificate.
Trained = tuple[Encoding, float | None, Certificate | None]
_EVIDENCE = 3.0  # standard errors, by which a certificate contradicts a training
_LEAST_BUDGET = 4  # times a certificate's shots; a smaller budget all goes to training


def by_growth(device: MeteredDevice, recipe: Recipe) -> Trained:
    """The encoding by a circuit that grows where the measured slope is steepest."""
    assert recipe.core is not None
    grown = grow(recipe.target, recipe.core, recipe.graph, recipe.plan.fidelity, device)
    encoding = encoding_of(recipe.data, grown.gates, recipe.target.qubits)
    seen = grown.certificate
    own = None if seen is None else Certificate(1 - seen.value, seen.stderr)
    certificate = certify("certificate", device, encoding, recipe) or own
    encoding = replace(
        in_phase(encoding),
        trials=(Trial(() if grown.error is None else (grown.error,), encoding.fidelity),),
        curves={"infidelity from counts": grown.curve},
        **_measured(own),
    )
    return encoding, grown.error, certificate


def by_training(device: MeteredDevice, recipe: Recipe) -> Trained:
    """The encoding by the trial of a fixed ansatz that came nearest to the target.

    Gauss–Newton begins again, with the steps that it has left, if the certificate shows that its
    own counts have misled it.
    """
    plan, target, trainer = recipe.plan, recipe.target, recipe.trainer
    assert trainer is not None and not isinstance(plan.ansatz, Adaptive)
    graph = replace(recipe.graph, depth_factor=plan.training.start.depth_factor)
    models = [trainable(circuit) for circuit in (plan.ansatz or Brick()).circuits(graph)]
    for model in models:
        device.stack.check_cuts((gate.qubits for gate in model.gates), target.qubits)
    training, reserved = plan.training, recipe.certificate.shots if recipe.certificate else 0
    if training.total_shots is not None:
        training = replace(training, total_shots=max(1, training.total_shots - reserved))

    @cache  # so that each state is simulated once
    def encoding_by(trial: TrialResult) -> Encoding:
        return encoding_of(recipe.data, trial.model.bound(trial.angles), target.qubits)

    ended: list[TrialResult] = []
    for attempt in count():
        name = f"encoding {attempt + 1}" if attempt else "encoding"
        is_worth_it = reserved and device.affords([stand_in(_LEAST_BUDGET * reserved)])
        with device.holding_back([stand_in(reserved)] if is_worth_it else []):
            latest = train_by_shots(name, target, models, training, trainer, plan.fidelity, device)
        ended, best = ended + latest, winner(latest)
        certificate = certify(f"{name}:certificate", device, encoding_by(best), recipe)
        if not certificate or best.error is None or device.meter.exhausted:
            break
        least = certificate.infidelity - _EVIDENCE * certificate.stderr
        left = steps_left(plan.training, target, ended)
        if least < max(1 - (plan.fidelity or 1), 2 * best.error) or not left:
            break
        training = replace(training, steps=left)
    # The winner is chosen by now. Exact states only score the trials.
    trials = tuple(Trial(tuple(each.losses), encoding_by(each).fidelity) for each in ended)
    encoding = replace(in_phase(encoding_by(best)), trials=trials, curves=best.curves)
    return replace(encoding, **_measured(certificate)), best.error, certificate


def _measured(certificate: Certificate | None) -> dict[str, Any]:
    if certificate is None:
        return {}
    return {"measured_fidelity": 1 - certificate.infidelity, "measured_stderr": certificate.stderr}
