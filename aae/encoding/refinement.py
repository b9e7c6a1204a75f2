"""The second stage of ``method=hybrid``: a fitted encoding, adapted to the device."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from aae.circuits import bases
from aae.circuits.gates import Gate, elementary
from aae.circuits.rotations import Trainable
from aae.costs.mmd import Mmd
from aae.encoding.result import Encoding
from aae.estimation.tomography import Tomography
from aae.execution.metered import MeteredDevice
from aae.recipe import Recipe
from aae.targets.dense import dense_vector
from aae.targets.prepared import PreparedState, TooEntangled
from aae.targets.target import Target
from aae.targets.tensors import MatrixProductState
from aae.training.loop import Loop
from aae.training.marginals import MarginalLoop, MarginalMatching
from aae.training.refinement import ExpectedLoss, Refinement
from aae.training.shots import local_bases
from aae.training.tomographic import TomographicMatching
from aae_backends.native.exact import state_of
from aae_backends.sampler import Edges

logger = logging.getLogger(__name__)

_STATE_VECTOR_UP_TO = 18  # qubits, for which it is the quicker way to the state's tensors


def refined(
    device: MeteredDevice, fitted: Encoding, recipe: Recipe, then: Edges = ()
) -> tuple[Encoding, float | None]:
    """``fitted``, with new angles if they measure better, and any measured infidelity."""
    trainer, target, training = recipe.trainer, recipe.target, recipe.plan.training
    if trainer is None or trainer.refinement is None:
        return fitted, None
    qubits, chosen = target.qubits, local_bases(target, training.bases)
    device.stack.check_cuts([*(gate.qubits for gate in fitted.gates), *then], qubits)
    body = fitted.gates[: len(fitted.gates) - fitted.ancillas]  # without the ancilla's H
    model, angles = Trainable.with_free_angles(body)
    kind = MarginalLoop if trainer.by_marginals else Loop
    loop = kind(model, qubits, trainer.gradient, trainer.optimizer, device)
    refinement = Refinement("encoding", loop, angles, trainer.refinement)
    # The aim is the fitted state, not the data. No angles come nearer to the data in fidelity, and
    # a cost from counts, chasing what the circuit cannot reach, would give some of that up.
    as_tensors = trainer.by_marginals and qubits > _STATE_VECTOR_UP_TO
    try:
        aim = _state(elementary(body), qubits, as_tensors)
    except TooEntangled:
        logger.warning("The state is too entangled to predict its counts, so it is not refined.")
        return fitted, None
    if trainer.by_jacobian:
        matching = MarginalMatching if trainer.by_marginals else training.cost.least_squares
        few: Any = matching(aim, chosen, device.stack.traits.is_noisy)
        whole = TomographicMatching(few, Tomography.of(body, qubits, aim.is_complex))
        kept = refinement.by_gauss_newton(few, finer=whole if trainer.by_tomography else None)
        infidelity = 1 - (fitted.fidelity or 0) + kept.fault
    else:
        trained_on = target if training.cost.needs_one_sign else aim
        objective = training.cost.objective(trained_on, chosen, 1, device.stages.rng("encoding"))
        flawless = _flawless_loss(aim, chosen, len(angles), trainer.refinement.check)
        kept = refinement.by_gradients(objective, Mmd().judge(aim, chosen), flawless)
        infidelity = None
    gates = model.bound(kept.angles) + fitted.gates[len(body) :]
    return replace(fitted, gates=gates, curves={**fitted.curves, **kept.curves}), infidelity


def _state(gates: Sequence[Gate], qubits: int, as_tensors: bool) -> Target:
    if as_tensors:
        return MatrixProductState(PreparedState(gates, qubits).tensors)
    return dense_vector(state_of(gates, qubits))


def _flawless_loss(aim: Target, chosen: Sequence[str], angles: int, shots: int) -> ExpectedLoss:
    """The MMD that so many shots in each basis show on a device without faults."""
    # Errors δ in P angles cost an infidelity of Pδ²/4, and that a squared distance of Pδ² Σp².
    wanted = (bases.probabilities(aim.dense(), basis) for basis in chosen)
    collision = float(np.mean([(each**2).sum() for each in wanted]))
    return ExpectedLoss(0.0, (2 * collision / len(chosen)) ** 0.5 / shots, collision * angles)
