"""The shots that read a window's entropy out, with or without mitigation."""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Callable
from dataclasses import replace

import cirq
import numpy as np

from aae.circuits.gates import circuit_of, elementary
from aae.costs.objective import Setting
from aae.entropy.agreement import SvdRegisters
from aae.entropy.amplified import AmplifiedReadout
from aae.entropy.qsvd import Decomposition
from aae.entropy.readout import (
    LEAST_SIGNAL,
    Readout,
    hardest_weights,
    read_entropy,
    read_extrapolated,
    read_realigned,
    spread_of,
)
from aae.estimation.extrapolation import folded
from aae.estimation.preparation import with_flipped_starts
from aae.execution.metered import MeteredDevice, stand_in
from aae.execution.stack import Stack
from aae.execution.wrong_starts import wrong_starts
from aae.recipe import Recipe
from aae.targets.correlations import Purification
from aae.training.loop import requests_for
from aae.training.shot_table import CALIBRATION_SHOTS
from aae_backends.counts import Counts
from aae_backends.native.exact import state_of
from aae_backends.sampler import Quote, Request
from aae_backends.wrappers.twirling import LEAST_SHOTS, MOST_VARIANTS, SHOT_UNIT

logger = logging.getLogger(__name__)

_CHECK_SHOTS = 2048  # that hybrid spends on looking for a fault, in four bases
_RELATIVE_STDERR = 0.002  # that free shots aim at,
_MOST_MORE_SHOTS = 20  # with at most this multiple of the first readout
_MOST_TOP_UPS, _SPARE = 3, 1.05  # rounds of more shots for a stderr, and the margin of each
_MITIGATED_SPREAD = 6.0  # the most times as many shots that extrapolation needs for it
# The noise is amplified until about this share of the signal is lost. Less leaves a long way to
# extrapolate from two close points, and more leaves too little to measure.
_AMPLIFIED_LOSS = 0.85
# Fitted correlations bear more: most of their errors are in one register, and so are left out.
_AMPLIFIED_LOSS_OF_FACTORS = 1.15
_SHOT_UNIT = MOST_VARIANTS * SHOT_UNIT  # of which twirling rounds none away
_FACTORS = 3, 15
AMPLIFIED_SHARE = 2.3  # of the shots, over the factor + 1; this about minimises the variance
_FLIPPED_SHOTS = 2 * LEAST_SHOTS  # with one qubit's start flipped, which counts by its rate alone


def likely_cost(stack: Stack, recipe: Recipe) -> Quote | None:
    """That of a window, where it is known before any has run: a check, and a mitigated readout."""
    trainer, plan = recipe.trainer, recipe.plan
    is_checked = trainer is not None and trainer.refinement is not None and trainer.by_jacobian
    if not (recipe.of_entropy.is_mitigated and is_checked) or plan.max_width or plan.readout.stderr:
        return None
    return stack.own_cost([stand_in(recipe.of_entropy.readout_shots + _CHECK_SHOTS)])


def readout_shots(device: MeteredDevice, recipe: Recipe) -> int:
    """As many as are wanted, within the budget: a third of it, where training may follow."""
    shots = recipe.of_entropy.readout_shots
    while shots > 100:
        if device.twirl and recipe.encoder == "fit":
            needed, fewer = shots + _CHECK_SHOTS + 2 * CALIBRATION_SHOTS, shots * 9 // 10
        else:
            needed, fewer = 3 * shots, shots // 2
        if device.twirl:  # which would round the stand-in's shots down
            unit = _SHOT_UNIT if needed > 4 * _SHOT_UNIT else 2 * LEAST_SHOTS
            needed = math.ceil(needed / unit) * unit
        if device.affords([stand_in(needed)]):
            break
        shots = fewer
    return shots


def affordable(
    device: MeteredDevice, found: Decomposition, registers: SvdRegisters, shots: int
) -> int:
    """``shots``, or fewer if the budget does not cover them for the circuit as it is cut."""
    plain = [Setting.of("Z" * registers.qubits)]
    [request] = requests_for(found.model, registers.qubits, plain, found.angles[None], shots)
    while shots > 100 and not device.affords([replace(request, shots=shots * 5 // 4)]):
        shots = shots * 9 // 10  # with room for a calibration
    return shots


def measure(
    device: MeteredDevice, found: Decomposition, registers: SvdRegisters, recipe: Recipe, shots: int
) -> Readout:
    """The entropy of a trained circuit. A device that twirls has its noise extrapolated away."""
    plan = recipe.plan
    if not plan.measures:
        state = state_of(elementary(found.model.bound(found.angles)), registers.qubits)
        counts = Counts(np.abs(state[None]) ** 2, tuple(range(registers.qubits)), 1)
        return read_entropy(counts, registers, exact=True)
    if not found.is_found:
        return Readout(None, None, 0.0)
    device.stages.progress("readout", 0, 1)
    stderr, advice = plan.readout.stderr, ""
    if plan.readout.grover_iterations and registers.qubits >= (plan.max_width or math.inf):
        advice = "Grover iterations are too wide for max_width, and too deep to cut"
    elif stderr and plan.readout.grover_iterations:
        amplified = AmplifiedReadout(device, found.model.bound(found.angles), registers)
        most_calls, advice = amplified.most_calls(plan.readout.grover_iterations, stderr)
        if not advice:
            return amplified.read(stderr, most_calls)
    before, sample = device.meter.shots, _mitigated if device.twirl and shots >= 4 else _plain
    read = sample(device, found, registers, recipe, shots)
    return replace(read, calls=device.meter.shots - before, advice=advice)


def _plain(
    device: MeteredDevice, found: Decomposition, registers: SvdRegisters, recipe: Recipe, shots: int
) -> Readout:
    plan, plain = recipe.plan, [Setting.of("Z" * registers.qubits)]

    def requests(number: int) -> list[Request]:
        return requests_for(found.model, registers.qubits, plain, found.angles[None], number)

    measured = device.run(requests(shots))
    if measured is None:
        return Readout(None, None, 0.0)
    traits = device.stack.traits
    reader = read_realigned if found.is_rough and not traits.is_noisy else read_entropy
    if stderr := plan.readout.stderr:
        return _to_precision(device, requests(shots), measured, reader, registers, stderr)
    read = reader(measured[0], registers)
    if traits.is_costly or plan.qsvd.readout_shots or not (read.estimate and read.stderr):
        return read
    # Shots are free here, and a small entropy needs more of them for the same relative error.
    shortage = (read.stderr / read.estimate / _RELATIVE_STDERR) ** 2 - 1
    more = requests(int(shots * min(shortage, _MOST_MORE_SHOTS)) if shortage > 0.1 else 0)
    extra = device.run(more) if more[0].shots and device.affords(more) else None
    return read if extra is None else reader(measured[0] + extra[0], registers)


def noise_factor(signal: float, recipe: Recipe) -> int:
    """The odd factor by which to amplify the noise of a circuit that leaves this signal."""
    loss = _AMPLIFIED_LOSS_OF_FACTORS if isinstance(recipe.data, Purification) else _AMPLIFIED_LOSS
    return int(np.clip(loss / max(1 - signal, 1e-9), *_FACTORS)) // 2 * 2 + 1


def _mitigated(
    device: MeteredDevice, found: Decomposition, registers: SvdRegisters, recipe: Recipe, shots: int
) -> Readout:
    """Half of the shots show how noisy the circuit is, and so how to spend the other half."""
    gates, qubits = found.model.bound(found.angles), cirq.LineQubit.range(registers.qubits)

    def request(factor: int, number: int) -> Request:
        circuit = circuit_of(folded(gates, factor))
        return Request.of(circuit, None, number, qubits).noted(noise_factor=factor)

    how, starts = recipe.of_entropy, None
    if how.corrects_starts and shots == how.readout_shots:  # not where the budget is short
        starts = wrong_starts(device, len(qubits), [stand_in(shots)])
    unit = _SHOT_UNIT if shots >= 8 * _SHOT_UNIT else 1
    half = shots // 2 // unit * unit
    rest = shots - half
    with device.holding_back([request(1, rest)]):
        first = device.run([request(1, half)])
    if first is None:
        return Readout(None, None, 0.0)
    read = read_entropy(first[0], registers)
    if device.stack.stopping.stops(read.signal(registers) < LEAST_SIGNAL):
        return read  # further shots would not help
    factor = noise_factor(read.signal(registers), recipe)
    while factor > 1 and not device.stack.takes([request(factor, rest)], device.twirl):
        factor -= 2
    if factor == 1:
        logger.warning(
            "%s takes no circuit with its gates repeated, so their errors are left in. Use fewer "
            "stocks or a shorter window.",
            device.stack.name,
        )
        second = device.run([request(1, rest)])
        return read if second is None else read_entropy(first[0] + second[0], registers)
    each = min(_FLIPPED_SHOTS, max(2, shots // (16 * len(qubits))))
    flipped = [
        with_flipped_starts(folded(gates, level), len(qubits), each).noted(noise_factor=level)
        for level in ((1, factor) if starts else ())
    ]
    rest -= math.ceil(sum(own.total_shots for own in flipped) / unit) * unit
    wanted = round(shots * AMPLIFIED_SHARE / (factor + 1) / unit)
    amplified = max(1, min(wanted, rest // unit - 1)) * unit
    requests = [request(1, rest - amplified), request(factor, amplified), *flipped]
    if (second := device.run(requests)) is None:
        return read
    measured = [first[0] + second[0], *second[1:]]
    reader = functools.partial(read_extrapolated, factor=factor, starts=starts)
    return _to_precision(device, requests, measured, reader, registers, recipe.plan.readout.stderr)


def _to_precision(
    device: MeteredDevice,
    requests: list[Request],
    measured: list[Counts],
    reader: Callable[..., Readout],
    registers: SvdRegisters,
    stderr: float | None,
) -> Readout:
    """What ``reader`` makes of the counts, with more shots of the requests to meet a ``stderr``."""
    read = reader(*measured, registers=registers)
    if stderr is None:
        return read
    hardest = spread_of(hardest_weights(2 ** min(registers.stock, registers.time)))
    most = (_MITIGATED_SPREAD if device.twirl else _SPARE) * (hardest / stderr) ** 2
    for _ in range(_MOST_TOP_UPS):
        shortage = device.stack.stopping.assume(((read.stderr or 0) / stderr) ** 2, math.inf)
        growth = min(_SPARE * shortage, most / sum(counts.shots for counts in measured))
        if shortage <= 1 or growth <= 1.01:
            break
        sizes = (math.ceil(counts.shots * (growth - 1)) for counts in measured)
        more = device.run([replace(r, shots=n) for r, n in zip(requests, sizes, strict=True)])
        if more is None:
            break
        measured = [old + new for old, new in zip(measured, more, strict=True)]
        read = reader(*measured, registers=registers)
    return read
