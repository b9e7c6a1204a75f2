"""From a recipe to its encoding."""

from __future__ import annotations

import functools
import logging
from dataclasses import replace
from typing import NamedTuple

from aae.encoding.by_fit import by_fit
from aae.encoding.by_shots import by_growth, by_training
from aae.encoding.certificate import Certificate
from aae.encoding.file import fields_of, to_document
from aae.encoding.refinement import refined
from aae.encoding.result import Encoding
from aae.execution.metered import MeteredDevice
from aae.execution.run_parts import RunPart, RunParts
from aae.execution.stack import Stack
from aae.plan import Plan
from aae.recipe import Recipe, resolve
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.progress import Progress, no_progress
from aae.targets.target import Target
from aae_backends.sampler import Edges, Request, Sampler
from aae_backends.storage import checksum

logger = logging.getLogger(__name__)

_ROUNDING = 1e-10  # of a fidelity in double precision, so that a target of 1 can be met


class Encoded(NamedTuple):
    """An encoding, what it was before any refinement, and its infidelity apart from noise.

    That infidelity is a fit's own, with what a refinement's counts add, or else it is measured.
    """

    encoding: Encoding
    fitted: Encoding
    infidelity: float
    certificate: Certificate | None


def encode_vector(
    vector: Target,
    plan: Plan,
    sampler: Sampler,
    checkpoint: Checkpoint | None = None,
    progress: Progress = no_progress,
) -> Encoding:
    """Encode one vector, and warn if the target is missed."""
    stack, checkpoint = Stack.around(sampler, plan.max_width), checkpoint or Checkpoint()
    recipe = resolve(plan, vector, stack, began_in=checkpoint.first_format())
    recipe.announce()
    parts = RunParts(stack, recipe.settings, plan.max_shots, checkpoint, progress)
    values, places = vector.identity()
    frame = checksum([places, vector.qubits, f"{vector.norm:.9e}", vector.exponent])
    work = functools.partial(encode_on, recipe=recipe)
    encoding = parts.one(RunPart("encoding", 0, values, work, frame)).encoding
    if not encoding.converged:
        logger.warning("%s", shortfall(encoding, recipe, parts.exhausted))
    return replace(encoding, spent=parts.spent)


def encode_on(device: MeteredDevice, recipe: Recipe, then: Edges = ()) -> Encoded:
    """Encode on one part's device. Gates on the pairs ``then`` follow, which matters to cutting."""
    if recipe.encoder == "fit":
        fit = functools.partial(by_fit, recipe, device.stack, device.stages, then)
        first = Encoding(**fields_of(device.stages.once("fit", lambda: to_document(fit()))))
        (encoding, measured), certificate = refined(device, first, recipe, then), None
    else:
        encoder = by_growth if recipe.encoder == "growth" else by_training
        encoding, measured, certificate = encoder(device, recipe)
        first = encoding
    plan = recipe.plan
    placement = device.stack.placement(Request.of(encoding.circuit)) if plan.measures else None
    if certificate is not None:
        is_met = plan.fidelity is None or certificate.shows(plan.fidelity)
        if recipe.certificate:  # a growth's own has decoherence in it, which a readout removes
            measured = max(certificate.infidelity, 0) + certificate.stderr
    elif recipe.certificate or recipe.encoder == "growth":  # the budget had no room for it
        is_met, measured = False, 1.0 if measured is None else measured
    else:
        is_met = _meets(first, plan.fidelity) and _is_within(first, plan.max_total_variation)
    scored = 1 - min(first.fidelity or 0, encoding.fidelity or 0) if measured is None else measured
    encoding = replace(
        encoding,
        method=plan.method if plan.measures else "fit",
        shots=device.meter.shots,
        converged=is_met and not device.meter.exhausted,
        layout=None if placement is None else placement.layout,
    )
    return Encoded(encoding, first, scored, certificate)


def shortfall(encoding: Encoding, recipe: Recipe, exhausted: bool) -> str:
    """Why an encoding did not converge, and what would help."""
    plan = recipe.plan
    if exhausted:
        return (
            "The budget ran out, so this is the best so far. Raise max_shots, or the limit you set."
        )
    if encoding.measured_fidelity is None and encoding.fidelity is None:
        return "The fidelity of so many qubits cannot be computed. Judge by the trials' losses."
    allowed, relief, bound = 1 - (plan.fidelity or 0), "lower fidelity", plan.max_total_variation
    if is_too_far := bound is not None and _meets(encoding, plan.fidelity):
        allowed, relief = (bound or 0) ** 2, "raise max_total_variation"
    if recipe.encoder == "growth":
        remedy = "Growth ended at a limit, or gained no more. Try another seed, or method=hybrid."
    elif 4 * encoding.data.error > allowed:
        remedy = "The interpolation's error limits it: smooth the function, or use fewer qubits."
    elif recipe.encoder == "training" and _misses_by_chance(encoding, allowed):
        remedy = "So near a miss may be chance. Try another seed, or use method=hybrid."
    elif recipe.encoder == "training":
        remedy = "Raise training.steps, training.shots or ansatz.layers, or use method=hybrid."
    elif plan.ansatz is not None:
        remedy = "Give the ansatz more layers, or use ansatz=auto."
    else:
        limits = [key for key in ("max_gates", "max_depth") if getattr(plan, key) is not None]
        remedy = f"Raise {' or '.join(limits or ['effort'])}, or {relief}."
    if is_too_far:
        return f"The total variation is {encoding.total_variation:.3g}, above {bound:g}. {remedy}"
    if encoding.measured_fidelity is not None:
        seen = f"{encoding.measured_fidelity:.5f} ± {encoding.measured_stderr:.5f}"
        return (
            f"Fresh counts give a fidelity of {seen}, and the target is {plan.fidelity:g}. {remedy}"
        )
    return f"The fidelity is {encoding.fidelity:.6f}, below the target {plan.fidelity:g}. {remedy}"


def _misses_by_chance(encoding: Encoding, allowed: float) -> bool:
    """Whether a fine enough certificate is within two standard errors of the target."""
    stderr = encoding.measured_stderr
    if stderr is None or stderr > allowed:
        return False
    return 1 - (encoding.measured_fidelity or 0) - 2 * stderr < allowed


def _is_within(encoding: Encoding, bound: float | None) -> bool:
    if bound is None:
        return True
    return encoding.total_variation is not None and encoding.total_variation <= bound


def _meets(encoding: Encoding, fidelity: float | None) -> bool:
    return fidelity is None or (encoding.fidelity or 0) >= fidelity - _ROUNDING
