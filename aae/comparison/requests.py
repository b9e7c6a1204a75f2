"""What is sent to a device to measure a loader: the bases, the shots and the circuits."""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import cirq
import numpy as np
import sympy

from aae.circuits.connectivity import restricted
from aae.circuits.gates import circuit_of, moved
from aae.comparison.loader import PlacedCircuit
from aae.comparison.setup import ComparisonSetup
from aae.entropy import qsvd
from aae.entropy.agreement import SvdRegisters
from aae.estimation.fidelity import Design, design_for, design_to_reach
from aae.estimation.wide.design import WideDesign
from aae.execution.stages import Stages
from aae.plan import Plan
from aae.recipe import tolerance
from aae.runtime.checkpoint import CheckpointFile
from aae_backends.sampler import Edges, Request
from aae_backends.translation.gates import Gate

logger = logging.getLogger(__name__)

AnyDesign = Design | WideDesign

_CHOOSING, _FINAL = range(2)  # the choice of a depth must not see the bases of the final figure
# How much finer than the wanted standard error a design aims. Readout mitigation amplifies the
# shot noise, and adds its own. A wide design leaves room for its draw, its bias and a poor device.
_MARGIN, _MITIGATED_MARGIN, _WIDE_MARGIN = 1.01, 1.3, 1.55
_WIDE_BASES, _MOST_WIDE_BASES = 256, 1024  # for an error of 0.01; more take too long to design
_USUAL_VARIANCE = 3.4  # of a shot: 34,000 for each of a wide state's two loaders, at 0.01


def choosing_design(setup: ComparisonSetup) -> AnyDesign:
    """The bases in which our depths are tried."""
    return _for_shots(setup, setup.depth_shots or 0, _CHOOSING)


def final_design(setup: ComparisonSetup, least: int, is_mitigated: bool) -> tuple[AnyDesign, int]:
    """The bases of the final figures, and their shots in all. A basis is billed ``least`` shots."""
    if setup.stderr is None:
        return _for_shots(setup, setup.shots or 0, _FINAL), setup.shots or 0
    aim = setup.stderr / (_MITIGATED_MARGIN if is_mitigated else _MARGIN)
    if not setup.is_wide:
        rng = _rng(setup.plan.seed, _FINAL)
        design, shots = design_to_reach(setup.data.dense(), aim, least, rng)
        return design, shots * len(design.bases)
    data: Any = setup.data
    usual, least = math.ceil(_USUAL_VARIANCE / setup.stderr**2), max(least, 2)
    bases = min(_WIDE_BASES * max(1, (0.01 / setup.stderr) ** 2), _MOST_WIDE_BASES, usual / least)
    wide = _wide(data, usual, max(int(bases), _WIDE_BASES // 8), setup.plan.seed, _FINAL)
    shots = math.ceil(wide.variance * (_WIDE_MARGIN / aim) ** 2)
    if shots > usual and not setup.insists_on_stderr:
        logger.info(
            "A standard error of %g would take about %s shots a loader for this data, and it gets "
            "%s. Set compare.stderr to have them all.",
            *(setup.stderr, f"{shots:,}", f"{usual:,}"),
        )
        shots = usual
    return wide, max(shots, least * len(wide.turns))


def request_for(
    placed: PlacedCircuit,
    shots: int,
    then: Sequence[Gate] = (),
    bindings: dict[str, Any] | None = None,
) -> Request:
    """The circuit and ``then`` further gates, measured in the order of the data's qubits."""
    circuit = circuit_of((*placed.on_wires(), *moved(then, placed.wires)))
    return Request.of(circuit, bindings, shots, [cirq.LineQubit(wire) for wire in placed.wires])


def fidelity_request(placed: PlacedCircuit, design: AnyDesign, shots: int) -> Request:
    """One circuit with a binding for each basis. ``shots`` is rounded down to share them evenly."""
    gates, bindings = [], {}
    for qubit, turns in enumerate(design.turns.swapaxes(0, 1)):
        for name, angles in zip(("rz", "ry"), turns.T, strict=True):
            gates.append(Gate(name, (qubit,), sympy.Symbol(f"{name}{qubit}")))
            bindings[f"{name}{qubit}"] = angles
    return request_for(placed, shots // len(design.turns), gates, bindings)


def registers_of(placed: PlacedCircuit) -> SvdRegisters:
    """The qubits of the stocks and of the time, for data that is a window of returns."""
    return SvdRegisters.of(placed.encoding.shape, placed.encoding.ancillas)


def entropy_stand_in(placed: PlacedCircuit, plan: Plan, shots: int) -> Request:
    """A request that costs what ``entropy_request`` will. Only cutting makes the qSVD count."""
    pairs = qsvd.likely_pairs(registers_of(placed)) if plan.max_width else ()
    return request_for(placed, shots, [Gate("cz", pair) for pair in pairs])


def entropy_request(
    placed: PlacedCircuit, edges: Edges, plan: Plan, part: CheckpointFile, shots: int
) -> Request:
    """The circuit, followed by a qSVD that is fitted to its noise-free state."""
    encoding, registers = placed.encoding, registers_of(placed)
    qubits = registers.stock + registers.time
    seconds = plan.effort * min(0.5, 0.05 * 2 ** (qubits - 4))
    own, stages = restricted(edges, placed.wires), Stages(part, (plan.seed,))
    gates, _ = qsvd.fitted_to(encoding.state, registers, own, tolerance(qubits), seconds, stages)
    return request_for(placed, shots, gates)


def _for_shots(setup: ComparisonSetup, shots: int, use: int) -> AnyDesign:
    if setup.is_wide:
        data: Any = setup.data
        return _wide(data, shots, min(_WIDE_BASES, shots // 2), setup.plan.seed, use)
    return design_for(setup.data.dense(), _rng(setup.plan.seed, use))


@lru_cache(2)
def _wide(data: Any, shots: int, bases: int, seed: int, use: int) -> WideDesign:
    """The design for wide data. It is cached, since it takes seconds and most devices share it."""
    return WideDesign.for_shots(data, shots, bases, _rng(seed, use))


def _rng(seed: int, use: int) -> np.random.Generator:
    return np.random.default_rng(seed).spawn(2)[use]
