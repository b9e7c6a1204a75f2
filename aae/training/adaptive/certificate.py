"""The fidelity of a finished circuit, measured on fresh shots by direct fidelity estimation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, replace

import cirq
import numpy as np

from aae.circuits.gates import Gate
from aae.circuits.rotations import Trainable
from aae.estimation.fidelity import Estimate
from aae.estimation.wide.direct import Direct
from aae.execution.metered import MeteredDevice
from aae.targets.target import Target
from aae.training.adaptive.core import MOST_BOND
from aae_backends import mps
from aae_backends.counts import Counts
from aae_backends.sampler import Request

_BASES, _NOISY_BASES = 2048, 64  # a noisy device's decoherence hides what more would resolve
_EVENING = 0.25  # the power of ``Direct.drawn``; at 1, the variance is three times as large
_NEGLECTED = 1e-10  # of the target's weight, at each bond


def measured_fidelity(
    stage: str,
    device: MeteredDevice,
    gates: Sequence[Gate],
    core: Sequence[int],
    target: Target,
    total: int,
    most_bases: int = _BASES,
) -> Estimate | None:
    """The unbiased estimate from about ``total`` shots; None if the budget does not allow them."""

    def measure() -> tuple[float, ...] | None:
        bases = min(most_bases, _NOISY_BASES if device.stack.traits.is_noisy else _BASES)
        shots = max(2, total // bases)
        tensors = mps.compressed(target.tensors(MOST_BOND), cutoff=_NEGLECTED)[0]
        design = Direct.drawn(tensors, bases, device.stages.rng(stage), _EVENING)
        # A simulator is far quicker on the core and on the rest, which no gate links, one by one.
        everyone = range(target.qubits)
        rest = [qubit for qubit in everyone if qubit not in core]
        groups = [core, rest] if rest and not device.stack.traits.has_chip else [everyone]
        counts = device.run([_request(gates, group, design.turns, shots) for group in groups])
        if counts is None:
            return None
        joined = (
            _side_by_side(counts, groups, device.stages.rng(stage, 1)) if counts[1:] else counts[0]
        )
        return astuple(design.measured(joined))

    stored = device.stages.once(stage, measure, "fidelity")
    return stored and Estimate(*stored)


def _request(gates: Sequence[Gate], group: Sequence[int], turns: np.ndarray, shots: int) -> Request:
    """The gates on a group of qubits, with a binding for each basis."""
    own = [gate for gate in gates if gate.qubits[0] in group]
    reading = [Gate(name, (qubit,), 0.0) for qubit in group for name in ("rz", "ry")]
    model = Trainable.with_free_angles([*own, *reading], len(own))[0]
    values = turns[:, list(group)].reshape(len(turns), -1)
    return Request(model.circuit, model.symbols, values, shots, tuple(map(cirq.LineQubit, group)))


def _side_by_side(
    counts: Sequence[Counts], groups: Sequence[Sequence[int]], rng: np.random.Generator
) -> Counts:
    """The counts of all qubits, from the shots of independent groups, paired at random."""
    bases, shots, qubits = len(counts[0]), counts[0].shots, sum(map(len, groups))
    bits = np.empty((bases, shots, qubits), np.uint8)
    for each, group in zip(counts, groups, strict=True):
        rows, outcomes, tallies = each.bits()
        by_row = np.argsort(rows, kind="stable")
        drawn = np.repeat(by_row, tallies[by_row]).reshape(bases, shots)
        bits[..., list(group)] = outcomes[rng.permuted(drawn, axis=1)]
    joined = Counts.from_bits(bits, range(qubits))
    if counts[0].correction is None:
        return joined
    corrections = np.concatenate([np.asarray(each.correction) for each in counts])
    return replace(joined, correction=corrections[np.argsort(np.concatenate(groups))])
