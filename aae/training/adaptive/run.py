"""A whole adaptive encoding: set qubits apart, grow the core's circuit, and certify the result."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import cirq
import numpy as np

from aae.circuits.ansatz import QubitGraph
from aae.circuits.gates import Gate
from aae.circuits.rotations import Trainable
from aae.estimation.fidelity import Estimate
from aae.execution.metered import MeteredDevice
from aae.targets.target import Target
from aae.training import shot_table
from aae.training.adaptive.certificate import measured_fidelity
from aae.training.adaptive.circuit import Grown
from aae.training.adaptive.core import Core, allowed_infidelity
from aae.training.adaptive.growth import Growth
from aae_backends.sampler import Request

# Shares of the allowed infidelity: for all that training leaves, and for the certificate's standard
# error. What remains lets the certificate clear the target.
_TRAINED, _STDERR = 0.68, 0.13
_EVIDENCE = 1.0  # standard errors by which it must do so; more costs several gates in most runs
_ATTEMPTS, _TIGHTER = 2, 0.75  # certificates, each after training to this share of the last goal
_ALIGNING = 100  # shots in each basis for a qubit apart, times the allowed infidelity
_GATES_PER_PARAMETER, _SPARE_GATES = 1.5, 10  # beyond which growth is given up


class Adapted(NamedTuple):
    """The gates, their error before each step and at the end, and their certified fidelity."""

    gates: tuple[Gate, ...]
    curve: list[float]
    error: float | None
    certificate: Estimate | None


def grow(
    target: Target, core: Core, graph: QubitGraph, fidelity: float | None, device: MeteredDevice
) -> Adapted:
    """Grow a circuit until fresh counts certify ``fidelity``, or until it gains no more."""
    allowed = allowed_infidelity(fidelity)
    most = round(_GATES_PER_PARAMETER * core.parameters(allowed)) + _SPARE_GATES
    graph = replace(
        graph, max_gates=min(most, most if graph.max_gates is None else graph.max_gates)
    )
    apart = _aligned(core, target.qubits, round(_ALIGNING / allowed), device)
    # A chip needs all qubits, to give each the same place every time. A simulator is far quicker
    # without those that no gate links to the core.
    start = Grown(core.qubits, (), core.product_angles(), apart * device.stack.traits.has_chip)
    growth, goal = Growth(core, graph, device, start), _TRAINED * allowed - core.lost
    for attempt in range(1 if device.stack.traits.is_noisy else _ATTEMPTS):
        is_met = growth.reach(goal * _TIGHTER**attempt)
        circuit = replace(growth.circuit, fixed=apart)
        gates, certificate = circuit.model().bound(circuit.angles), None
        if not device.meter.exhausted:
            shots = shot_table.for_direct_fidelity(_STDERR * allowed, device.stack.traits.is_noisy)
            stage = f"certificate:{attempt}"
            certificate = measured_fidelity(stage, device, gates, core.qubits, target, shots)
        is_short = is_met and certificate is not None and _is_short(certificate, allowed)
        if device.stack.stopping.stops(not is_short):
            break
    errors = [each.error for each in growth.rounds if each.circuit is growth.circuit]
    return Adapted(gates, growth.curve, errors[-1] + core.lost if errors else None, certificate)


def _is_short(certificate: Estimate, allowed: float) -> bool:
    """Whether it fails to show the target. One too coarse for that must show that it is missed."""
    margin = _EVIDENCE * certificate.stderr
    return 1 - certificate.value + (margin if margin < allowed / 2 else -margin) > allowed


def _aligned(core: Core, qubits: int, shots: int, device: MeteredDevice) -> tuple[Gate, ...]:
    """The rotations of the qubits apart, less the error that the device shows in each.

    Each is read at a right angle to its aim, on either side, so that a bias of the readout cancels.
    """
    apart, aims = list(core.apart), np.array(list(core.apart.values()))

    def errors() -> list[float] | None:
        turns = [Gate("ry", (q,), core.apart.get(q, 0.0)) for q in range(qubits)]
        model = Trainable.with_free_angles(
            [*turns, *(Gate("ry", (q,), 0.0) for q in apart)], qubits
        )[0]
        values = np.array([np.pi / 2 - aims, -np.pi / 2 - aims])
        measured = map(cirq.LineQubit, apart)
        counts = device.run([Request(model.circuit, model.symbols, values, shots, tuple(measured))])
        if counts is None:
            return None
        ones = np.array([counts[0].marginal([k]).frequencies()[:, 1] for k in range(len(apart))])
        return np.arcsin(np.clip(ones[:, 0] - ones[:, 1], -1, 1)).tolist()

    found = device.stages.once("growth:apart", errors) if apart else None
    angles = aims - (found or 0)
    return tuple(Gate("ry", (q,), angle) for q, angle in zip(apart, angles.tolist(), strict=True))
