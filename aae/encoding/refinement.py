"""The second stage of ``method=hybrid``: a fitted encoding, adapted to the device."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from aae.circuits import bases
from aae.circuits.gates import Gate, elementary
from aae.circuits.rotations import Trainable
from aae.config.ranges import MAX_QUBITS
from aae.costs.mmd import MOST_JACOBIAN_QUBITS, Mmd
from aae.encoding.result import Encoding
from aae.execution.metered import MeteredDevice
from aae.plan import Plan
from aae.targets.dense import dense_vector
from aae.targets.prepared import PreparedState, TooEntangled
from aae.targets.target import Target
from aae.targets.tensors import MatrixProductState
from aae.training.convergence import Precision
from aae.training.correction import CorrectionShots, correct
from aae.training.gradients import ParameterShift
from aae.training.loop import Loop
from aae.training.optimizers import GaussNewton
from aae.training.refine import ExpectedLoss, RefinementShots, refine
from aae.training.settings import Training
from aae.training.shots import local_bases
from aae.training.windows import WindowLoop, WindowMatching
from aae_backends.native.exact import state_of

logger = logging.getLogger(__name__)

_DENSE_UP_TO = 18  # qubits, whose state vector is the quicker way to their tensors
_ON_SIMULATOR = RefinementShots(steps=60, shots=40, unshifted_shots=6000, judging_shots=100_000)
_ON_PAID_DEVICE = RefinementShots(
    steps=20, shots=8, unshifted_shots=640, judging_shots=3000, allowance=85_000
)


def refined(
    device: MeteredDevice, fitted: Encoding, target: Target, plan: Plan
) -> tuple[Encoding, float | None]:
    """``fitted``, with new angles if they measure better, and any measured infidelity."""
    training = plan.training
    body = fitted.gates[: len(fitted.gates) - fitted.ancillas]  # without the ancilla's H
    model, angles = Trainable.with_free_angles(body)
    qubits, chosen, infidelity = target.qubits, local_bases(target, training.bases), None
    optimizer, gradient = training.optimizer.chosen(True), training.gradient
    if fitted.data.qubits > MAX_QUBITS and not optimizer.uses_jacobian:
        logger.warning(
            "Past %d qubits, method=hybrid refines by Gauss–Newton, whatever cost, gradient or "
            "optimizer is set.",
            MAX_QUBITS,
        )
        optimizer, gradient = GaussNewton(), ParameterShift()
    by_windows = optimizer.uses_jacobian and qubits > MOST_JACOBIAN_QUBITS
    loop = (WindowLoop if by_windows else Loop)(model, qubits, gradient, optimizer, device)
    # The aim is the fitted state, not the data. No angles come nearer to the data in fidelity, and
    # a cost from counts, chasing what the circuit cannot reach, would give some of that up.
    try:
        aim = _state(elementary(body), qubits, by_windows and qubits > _DENSE_UP_TO)
    except TooEntangled:
        logger.warning("The state is too entangled to predict its counts, so it is not refined.")
        return fitted, None
    if optimizer.uses_jacobian:
        matching = WindowMatching if by_windows else training.cost.least_squares
        objective = matching(aim, chosen, device.pays_for_shots)
        shots = _correction_shots(device, training, objective.qubits, by_windows)
        kept, curve, fault = correct("encoding", loop, objective, angles, shots)
        curves = {"infidelity from counts": curve} if curve else {}
        infidelity = 1 - (fitted.fidelity or 0) + fault
    else:
        trained_on = target if training.cost.needs_one_sign else aim
        kept, curves = _by_gradients(loop, training, trained_on, aim, chosen, angles)
    gates = model.bound(kept) + fitted.gates[len(body) :]
    return replace(fitted, gates=gates, curves={**fitted.curves, **curves}), infidelity


def _state(gates: Sequence[Gate], qubits: int, as_tensors: bool) -> Target:
    if as_tensors:
        return MatrixProductState(PreparedState(gates, qubits).tensors)
    return dense_vector(state_of(gates, qubits))


def _correction_shots(
    device: MeteredDevice, training: Training, qubits: int, by_windows: bool
) -> CorrectionShots:
    """A twirled readout averages small faults out, so there the check need see only large ones."""
    if device.pays_for_shots:
        check, steps, unshifted, shifted = 512 if device.twirl else 3008, 6, 8192, 128
    elif by_windows:  # each bit of each shot takes time to simulate
        check, steps, unshifted, shifted = 10_000, 8, 80_000, 256
    else:
        check, steps, unshifted, shifted = 100_000, 15, 20_000 * 2 ** min(qubits, 8), 12 * 2**qubits
    precision = Precision.within(
        qubits, unshifted, shifted, training.shots, training.unshifted_shots
    )
    return CorrectionShots(check, training.steps or steps, precision)


def _by_gradients(
    loop: Loop,
    training: Training,
    trained_on: Target,
    aim: Target,
    chosen: tuple[str, ...],
    angles: np.ndarray,
) -> tuple[np.ndarray, dict[str, list[float]]]:
    """The refinement of an optimiser that takes many small steps."""
    device = loop.device
    spending = (_ON_PAID_DEVICE if device.pays_for_shots else _ON_SIMULATOR).overridden(
        training.steps, training.shots, training.unshifted_shots
    )
    # Errors δ in P angles cost an infidelity of Pδ²/4, and that a squared distance of Pδ² Σp².
    wanted = (bases.probabilities(aim.dense(), basis) for basis in chosen)
    collision = float(np.mean([(each**2).sum() for each in wanted]))
    spread = (2 * collision / len(chosen)) ** 0.5 / spending.judging_shots
    predicted = ExpectedLoss(0.0, spread, collision * len(angles))
    objective = training.cost.objective(trained_on, chosen, 1, device.rng("encoding"))
    return refine(
        "encoding", loop, objective, Mmd().judge(aim, chosen), angles, predicted, spending
    )
