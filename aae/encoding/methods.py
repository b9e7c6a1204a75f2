"""The three ways to an encoding: ``fit``, ``shots`` and ``hybrid``."""

from __future__ import annotations

import functools
import logging
from dataclasses import replace
from typing import NamedTuple

from aae.circuits import signs
from aae.circuits.ansatz import QubitGraph
from aae.encoding.by_fit import by_fit
from aae.encoding.by_shots import by_shots
from aae.encoding.file import fields_of, to_document
from aae.encoding.refinement import refined
from aae.encoding.result import Encoding
from aae.estimation.cutting.sampler import check_cuts
from aae.execution.metered import MeteredDevice
from aae.execution.run_parts import RunPart, RunParts
from aae.plan import Plan
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.progress import Progress, no_progress
from aae.targets.target import Target
from aae_backends.counts import INT64_UP_TO
from aae_backends.errors import InputError
from aae_backends.sampler import Edges, Request, Sampler
from aae_backends.storage import checksum

logger = logging.getLogger(__name__)

DEFAULT_FIDELITY = 0.99
FIT_SECONDS = 8.0  # of nominal work on shortening a circuit, at effort 1
_ROUNDING = 1e-10


def encode_vector(
    vector: Target,
    plan: Plan,
    sampler: Sampler,
    checkpoint: Checkpoint | None = None,
    progress: Progress = no_progress,
) -> Encoding:
    """Encode one vector, and warn if the target is missed."""
    if plan.method == "exact":
        raise InputError("method=exact builds no circuit. To encode, use fit, hybrid or shots.")
    if (plan.fidelity, plan.max_gates, plan.max_depth) == (None,) * 3 and plan.minimize != "error":
        plan = replace(plan, fidelity=DEFAULT_FIDELITY)
    plan = plan.continuing(checkpoint or Checkpoint())
    parts = RunParts(sampler, plan.settings(), plan.max_shots, checkpoint, progress)
    values, places = vector.identity()
    frame = checksum([places, vector.qubits, f"{vector.norm:.9e}", vector.exponent])
    work = functools.partial(encode_on, data=vector, plan=plan, seconds=FIT_SECONDS)
    encoding = parts.one(RunPart("encoding", 0, values, work, frame)).encoding
    if not encoding.converged:
        logger.warning("%s", shortfall(encoding, plan, parts.exhausted))
    return replace(encoding, spent=parts.spent)


def shortfall(encoding: Encoding, plan: Plan, exhausted: bool) -> str:
    """Why an encoding did not converge, and what would help."""
    if exhausted:
        return (
            "The budget ran out, so this is the best so far. Raise max_shots, or the limit you set."
        )
    if encoding.fidelity is None:
        return "The fidelity of so many qubits cannot be computed. Judge by the trials' losses."
    if encoding.measured_fidelity is not None:
        remedy = "Growth ended at a limit, or gained no more. Try another seed, or method=hybrid."
    elif 4 * encoding.data.error > 1 - (plan.fidelity or 0):
        remedy = "The interpolation's error limits it: smooth the function, or use fewer qubits."
    elif plan.method == "shots":
        remedy = "Raise training.steps, training.shots or ansatz.layers, or use method=hybrid."
    elif plan.ansatz is not None:
        remedy = "Give the ansatz more layers, or use ansatz=auto."
    else:
        limits = [key for key in ("max_gates", "max_depth") if getattr(plan, key) is not None]
        remedy = f"Raise {' or '.join(limits or ['effort'])}, or lower fidelity."
    return f"The fidelity is {encoding.fidelity:.6f}, below the target {plan.fidelity:g}. {remedy}"


class Encoded(NamedTuple):
    """An encoding, what it was before any refinement, and its infidelity apart from noise.

    That infidelity is measured where the training measures one, and is otherwise the scored one.
    """

    encoding: Encoding
    fitted: Encoding
    infidelity: float


def encode_on(
    device: MeteredDevice, data: Target, plan: Plan, seconds: float, then: Edges = ()
) -> Encoded:
    """Encode on one part's device, with ``seconds`` of nominal work for a fit.

    Gates on the pairs ``then`` will follow the circuit, which matters if it is to be cut.
    """
    target = signs.with_sign_ancilla(data) if plan.ancilla else data
    if plan.method != "fit":
        target = plan.training.cost.target_for(target)
    edges = plan.edges(device.sampler, target.qubits)
    graph = QubitGraph(
        target.qubits, edges, target.is_complex, plan.max_gates, max_depth=plan.max_depth
    )
    if plan.method == "shots":
        if plan.minimize == "error":
            raise InputError(
                "minimize=error shapes the fit's circuit, and method=shots has no fit. Use "
                "method=hybrid, or limit the ansatz with max_gates or max_depth."
            )
        if target.qubits > INT64_UP_TO:
            raise InputError(
                f"method=shots trains at most {INT64_UP_TO} qubits, and this circuit has "
                f"{target.qubits}. Use method=hybrid."
            )
        encoding, measured = by_shots(device, data, target, graph, plan)
        first = encoding
    else:
        stored = device.once(
            "fit", lambda: to_document(by_fit(device, data, target, graph, plan, seconds, then))
        )
        first = encoding = Encoding(**fields_of(stored))
        measured = None
    if plan.method == "hybrid":
        check_cuts(device.sampler, [*(gate.qubits for gate in first.gates), *then], target.qubits)
        encoding, measured = refined(device, first, target, plan)
    placement = None
    if plan.method != "fit":
        placement = device.sampler.placement(Request.of(encoding.circuit))
    scored = 1 - min(first.fidelity or 0, encoding.fidelity or 0) if measured is None else measured
    encoding = replace(
        encoding,
        method=plan.method,
        shots=device.shots,
        converged=_meets(first, plan.fidelity) and not device.exhausted,
        layout=None if placement is None else placement.layout,
    )
    return Encoded(encoding, first, scored)


def _meets(encoding: Encoding, fidelity: float | None) -> bool:
    return fidelity is None or (encoding.fidelity or 0) >= fidelity - _ROUNDING
