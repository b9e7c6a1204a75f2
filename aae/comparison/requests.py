"""What is sent to a device to measure a loader."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cirq
import sympy

from aae.circuits.connectivity import restricted
from aae.circuits.gates import circuit_of, moved
from aae.comparison.designs import AnyDesign
from aae.comparison.loader import Loader
from aae.entropy import qsvd
from aae.entropy.agreement import SvdRegisters
from aae.execution.stages import Stages
from aae.plan import Plan
from aae.recipe import tolerance
from aae.runtime.checkpoint import CheckpointFile
from aae_backends.sampler import Edges, Request
from aae_backends.translation.gates import Gate


def request_for(
    loader: Loader, shots: int, then: Sequence[Gate] = (), bindings: dict[str, Any] | None = None
) -> Request:
    """The loader and ``then`` further gates, measured in the order of the data's qubits."""
    circuit = circuit_of((*loader.on_wires(), *moved(then, loader.wires)))
    return Request.of(circuit, bindings, shots, [cirq.LineQubit(wire) for wire in loader.wires])


def fidelity_request(loader: Loader, design: AnyDesign, shots: int) -> Request:
    """One circuit with a binding for each basis. ``shots`` is rounded down to share them evenly."""
    gates, bindings = [], {}
    for qubit, turns in enumerate(design.turns.swapaxes(0, 1)):
        for name, angles in zip(("rz", "ry"), turns.T, strict=True):
            gates.append(Gate(name, (qubit,), sympy.Symbol(f"{name}{qubit}")))
            bindings[f"{name}{qubit}"] = angles
    return request_for(loader, shots // len(design.turns), gates, bindings)


def registers_of(loader: Loader) -> SvdRegisters:
    return SvdRegisters.of(loader.encoding.shape, loader.encoding.ancillas)


def entropy_stand_in(loader: Loader, plan: Plan, shots: int) -> Request:
    """A request that costs what ``entropy_request`` will. Only cutting makes the qSVD count."""
    pairs = qsvd.likely_pairs(registers_of(loader)) if plan.max_width else ()
    return request_for(loader, shots, [Gate("cz", pair) for pair in pairs])


def entropy_request(
    loader: Loader, edges: Edges, plan: Plan, part: CheckpointFile, shots: int
) -> Request:
    """The loader, followed by a qSVD that is fitted to its noise-free state."""
    encoding, registers = loader.encoding, registers_of(loader)
    qubits = registers.stock + registers.time
    seconds = plan.effort * min(0.5, 0.05 * 2 ** (qubits - 4))
    own, stages = restricted(edges, loader.wires), Stages(part, (plan.seed,))
    gates, _ = qsvd.fitted_to(encoding.state, registers, own, tolerance(qubits), seconds, stages)
    return request_for(loader, shots, gates)
