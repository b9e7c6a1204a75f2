"""``method=fit``: an encoding from the classical search."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache, partial

from aae.circuits.ansatz import Adaptive
from aae.circuits.connectivity import is_connected, line, restricted
from aae.config.ranges import check_size
from aae.encoding.bounded import within_bound
from aae.encoding.result import Encoding, encoding_of, in_clifford_t, in_phase
from aae.execution.stages import Stages
from aae.fit.controlled import fit_controlled
from aae.fit.free_phases import fit_probabilities
from aae.fit.objectives.choice import objective_named
from aae.fit.problems.problem import TIGHTEST, GateLimits
from aae.fit.request import FitContext, FitRequest, Fitted
from aae.fit.routes import fit_target
from aae.fit.shortening import fit_plain
from aae.fit.vector.given import fit_ansatz
from aae.recipe import Recipe
from aae.runtime.progress import shown_when_slow
from aae.targets.target import Target
from aae_backends.chips.calibration import Calibration
from aae_backends.chips.estimate import expected_fidelity
from aae_backends.sampler import Edges, Sampler
from aae_backends.translation.entanglers import as_rotation

_POST_SELECTION_LOSS = 2.2  # post-selection can double the infidelity; the rest is a margin
_WITHIN_NOISE = 0.9999  # a noiseless fidelity beyond which no device's gate pays for itself


def by_fit(recipe: Recipe, device: Sampler, stages: Stages, then: Edges = ()) -> Encoding:
    """The recipe's encoding by a fit. The device is asked only for its calibration."""
    plan, qubits, bound = recipe.plan, recipe.target.qubits, recipe.plan.max_total_variation
    if plan.ansatz is not None:
        check_size(recipe.data.qubits)
    calibrated = cache(partial(device.calibration, qubits))
    has_goal, edges = bool(plan.fidelity or bound), recipe.graph.edges
    context = FitContext(qubits, has_goal, calibrated, plan.max_width, then, edges)
    objective = objective_named(plan.minimize, context)
    # The user's own graph may have nothing to do with the device, nor fit on it.
    calibration = calibrated() if objective.uses_calibration or plan.connectivity is None else None
    with shown_when_slow(stages.progress) as progress:
        progress("fit", 0, 100)
        request = FitRequest(
            plan.fidelity or (1.0 if objective.needs_target else _WITHIN_NOISE),
            GateLimits.of(plan.max_gates, plan.max_depth),
            objective,
            recipe.fit_seconds * plan.effort,
            stages.rng("fit"),
            lambda share: progress("fit", int(100 * share), 100),
        )

        def reaching(fidelity: float) -> Encoding:
            fitted = _fitted(recipe, replace(request, fidelity=fidelity), calibration)
            return _encoding(recipe, fitted)

        if bound is None:
            encoding = reaching(request.fidelity)
        else:
            encoding = within_bound(reaching, recipe.data, bound, plan.fidelity or 0.0)
    if calibration is None or encoding.fidelity is None:
        return encoding
    kept = expected_fidelity(list(map(as_rotation, encoding.gates)), calibration)
    return replace(encoding, expected_fidelity=encoding.fidelity * kept)


def _fitted(recipe: Recipe, request: FitRequest, calibration: Calibration | None) -> Fitted:
    """The gates for the recipe's target. The request's fidelity is that with the data."""
    plan, data, target, graph = recipe.plan, recipe.data, recipe.target, recipe.graph
    objective, has_ancilla = request.objective, target is not data and not plan.controlled
    alone = replace(request, fidelity=_needed(request.fidelity, data.error))
    infidelity = (1 - alone.fidelity) / (_POST_SELECTION_LOSS if has_ancilla else 1)
    if plan.ansatz is not None:
        assert not isinstance(plan.ansatz, Adaptive)
        noise = None if objective.needs_target else calibration
        return fit_ansatz(target.dense(), plan.ansatz, graph, infidelity, request.rng, noise)
    route = partial(fit_plain, target, graph.edges)
    if plan.controlled:
        route = partial(fit_controlled, data, target, graph.edges)
    elif plan.match == "probabilities":
        route = partial(fit_probabilities, data, graph.edges)
    fitted = objective.fit(route, target, replace(request, fidelity=1 - infidelity))
    if has_ancilla and objective.needs_target and request.limits != GateLimits():
        return _or_without_ancilla(fitted, data, graph.edges, alone)
    return fitted


def _encoding(recipe: Recipe, fitted: Fitted) -> Encoding:
    plan, gates = recipe.plan, fitted.gates
    if plan.controlled:  # the fit has put the control into |+⟩
        gates = tuple(gate for gate in gates if gate.qubits != (0,))
    data = recipe.data if plan.match == "probabilities" else fitted.aim or recipe.data
    encoding = encoding_of(data, gates, recipe.target.qubits, plan.controlled)
    encoding = replace(encoding, match=plan.match, curves={"fit infidelity": fitted.curve})
    return in_clifford_t(encoding) if plan.minimize == "t" else in_phase(encoding)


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
