"""Whether a sampler that does not say so is noisy, from the counts of one circuit."""

from __future__ import annotations

import logging
from dataclasses import astuple
from itertools import pairwise
from typing import Any

import cirq

from aae.config import identity
from aae.execution.stack import Stack
from aae.runtime.checkpoint import Checkpoint
from aae_backends.sampler import Quote, Request
from aae_backends.wrappers.record import Origin

logger = logging.getLogger(__name__)

# On four qubits, these shots pass 12,000 two-qubit gates. An error rate that they would miss moves
# an entropy by less than its standard error.
_SHOTS, _REPEATS = 512, 2
_LEAST_BUDGET = 10 * _SHOTS  # with less, mitigation would leave too few shots to be of use
_ORIGIN = Origin("calibration", "noise test", is_reported=False)
_POSITION = (2**47, 0)  # a stream of its own, so that the run's other shots stay the same


def checked_for_noise(
    stack: Stack, qubits: int, max_shots: int | None, checkpoint: Checkpoint
) -> Stack:
    """The stack, declared noisy if a circuit with one possible outcome gives any other.

    A device that declares its noise is taken at its word. The finding is kept in the checkpoint,
    since all that a run asks for depends on it.
    """
    if stack.traits.is_noisy or stack.is_noisy is False or stack.dry_run:
        return stack
    file = checkpoint.file("device")
    identity.claim(file, identity.of_device(stack))
    found = file.once("noise", lambda: _measured(stack.recorded(checkpoint), qubits, max_shots))
    checked = stack.declared(is_noisy=found["wrong"] > 0)
    checked.calibrated += Quote(*found["cost"])
    if found["wrong"]:
        logger.info(
            "%s gave an impossible outcome in %.1f%% of the shots of a test circuit, so it counts "
            "as noisy.",
            *(stack.name, 100 * found["wrong"] / _SHOTS),
        )
    return checked


def _measured(stack: Stack, qubits: int, max_shots: int | None) -> dict[str, Any]:
    if (max_shots or _LEAST_BUDGET) < _LEAST_BUDGET or not stack.affords(Quote(1, _LEAST_BUDGET)):
        return {"wrong": 0, "cost": astuple(Quote())}
    width = min(qubits, stack.cutting.max_width) if stack.cutting else qubits
    request, device = _mirror(stack, width), stack.below_mitigation
    cost, position, stack.position = device.quote([request]), stack.position, _POSITION
    try:
        _, bits, tallies = device.run([request])[0].bits()
    finally:
        stack.position = position
    is_wrong = (bits != [1 - wire % 2 for wire in range(width)]).any(axis=1)
    return {"wrong": round(float(tallies[is_wrong].sum())), "cost": astuple(cost)}


def _mirror(stack: Stack, width: int) -> Request:
    """Entangles the qubits and undoes that. It ends in |1010…⟩, so that either misreading shows."""
    line, edges = cirq.LineQubit.range(width), stack.coupling(width)
    pairs = [(line[a], line[b]) for a, b in (pairwise(range(width)) if edges is None else edges)]
    there = [*map(cirq.H, line), *(gate(*pair) for gate in (cirq.CZ, cirq.CNOT) for pair in pairs)]
    circuit = cirq.Circuit([*there, *reversed(there)] * _REPEATS, map(cirq.X, line[::2]))
    return Request.of(circuit, None, _SHOTS, line).noted(origin=_ORIGIN)
