"""``method=fit``: an encoding from the classical search."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache, partial

from aae.circuits.ansatz import Adaptive
from aae.circuits.connectivity import is_connected, line, restricted
from aae.config.ranges import check_size
from aae.encoding.result import Encoding, encoding_of, in_phase
from aae.execution.stages import Stages
from aae.fit.objectives.choice import objective_named
from aae.fit.problems.problem import TIGHTEST, GateLimits
from aae.fit.request import FitContext, FitRequest, Fitted
from aae.fit.routes import fit_target
from aae.fit.shortening import fit_plain
from aae.fit.vector.given import fit_ansatz
from aae.recipe import Recipe
from aae.runtime.progress import shown_when_slow
from aae.targets.target import Target
from aae_backends.chips.estimate import expected_fidelity
from aae_backends.sampler import Edges, Sampler

_POST_SELECTION_LOSS = 2.2  # post-selection can double the infidelity; the rest is a margin
_WITHIN_NOISE = 0.9999  # a noiseless fidelity beyond which no device's gate pays for itself


def by_fit(recipe: Recipe, device: Sampler, stages: Stages, then: Edges = ()) -> Encoding:
    """The recipe's encoding by a fit. The device is asked only for its calibration."""
    plan, data, target, graph = recipe.plan, recipe.data, recipe.target, recipe.graph
    if plan.ansatz is not None:
        check_size(data.qubits)
    calibrated = cache(partial(device.calibration, target.qubits))
    context = FitContext(target.qubits, plan.fidelity is not None, calibrated, plan.max_width, then)
    objective = objective_named(plan.minimize, context)
    # The user's own graph may have nothing to do with the device, nor fit on it.
    calibration = calibrated() if objective.uses_calibration or plan.connectivity is None else None
    fidelity = plan.fidelity or (1.0 if objective.needs_target else _WITHIN_NOISE)
    infidelity = (1 - _needed(fidelity, data.error)) / (
        1 if target is data else _POST_SELECTION_LOSS
    )
    rng = stages.rng("fit")
    with shown_when_slow(stages.progress) as progress:
        progress("fit", 0, 100)
        if plan.ansatz is None:
            request = FitRequest(
                1 - infidelity,
                GateLimits.of(plan.max_gates, plan.max_depth),
                objective,
                recipe.fit_seconds * plan.effort,
                rng,
                lambda share: progress("fit", int(100 * share), 100),
            )
            fitted = objective.fit(partial(fit_plain, target, graph.edges), target, request)
            if target is not data and objective.needs_target and request.limits != GateLimits():
                alone = replace(request, fidelity=_needed(fidelity, data.error))
                fitted = _or_without_ancilla(fitted, data, graph.edges, alone)
        else:
            assert not isinstance(plan.ansatz, Adaptive)
            noise = None if objective.needs_target else calibration
            fitted = fit_ansatz(target.dense(), plan.ansatz, graph, infidelity, rng, noise)
    encoding = in_phase(encoding_of(fitted.aim or data, fitted.gates, target.qubits))
    encoding = replace(encoding, curves={"fit infidelity": fitted.curve})
    if calibration is None or encoding.fidelity is None:
        return encoding
    kept = expected_fidelity(encoding.gates, calibration)
    return replace(encoding, expected_fidelity=encoding.fidelity * kept)


def _or_without_ancilla(fitted: Fitted, data: Target, edges: Edges, request: FitRequest) -> Fitted:
    """``fitted``, unless it falls short and a circuit that leaves the ancilla idle is nearer.

    Far from the ancilla form, what post-selection keeps may have nothing to do with the data. An
    idle ancilla keeps the data's own fit, and reads 1 half of the time as that form does.
    """

    def fidelity(each: Fitted) -> float:
        return encoding_of(data, each.gates, data.qubits + 1).fidelity or 0.0

    if fidelity(fitted) >= request.fidelity - 10 * TIGHTEST:
        return fitted
    edges = restricted(edges, range(data.qubits))
    if not is_connected(edges, data.qubits):
        edges, request = line(data.qubits), replace(request, limits=GateLimits(0))
    return max(fitted, fit_target(data, edges, request), key=fidelity)


def _needed(fidelity: float, error: float) -> float:
    """The fidelity with a target that is itself off by ``error``, for ``fidelity`` with the data.

    Where the error leaves too little room, the circuit gets half the angle that was allowed.
    """
    if not error:
        return fidelity
    whole = math.acos(math.sqrt(fidelity))
    return math.cos(max(whole - math.asin(math.sqrt(error)), whole / 2)) ** 2
