"""Fit the angles of a named or a user's ansatz, whose shape is not searched."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import cirq
import numpy as np

from aae.circuits.ansatz import Ansatz, Given, QubitGraph
from aae.circuits.rotations import trainable
from aae.fit.problems.problem import INFIDELITY_CEILING, TIGHTEST, loss_to_reach
from aae.fit.request import Fitted
from aae_backends.chips.calibration import Calibration
from aae_backends.chips.estimate import expected_fidelity
from aae_backends.native.descent import Stop, descend
from aae_backends.native.exact import infidelity_goal
from aae_backends.native.program import compile_circuit
from aae_backends.translation.gates import Gate

_RESTARTS = 8  # at each depth, since a fixed shape has many local minima
_GRADIENTS = 3000  # a ceiling; most descents stall sooner
_STALL = 0.002  # see ``Stop``


def _deepening(ansatz: Ansatz | Given, graph: QubitGraph) -> Iterator[cirq.FrozenCircuit]:
    """The depths asked for, or else ever more layers until there are gates to spare."""
    if isinstance(ansatz, Given) or ansatz.layers is not None:
        yield from ansatz.circuits(graph)
        return
    if graph.max_gates is None:
        allowed = replace(graph, max_gates=2 ** (graph.qubits + 1))
    else:
        allowed = graph
    yield from replace(ansatz, layers=1).circuits(graph)
    layers = 2
    while graph.qubits > 1 and not allowed.excess(deeper := ansatz.circuit(graph, layers)):
        yield deeper
        layers += 1 + layers // 8


def fit_ansatz(
    target: np.ndarray,
    ansatz: Ansatz | Given,
    graph: QubitGraph,
    infidelity: float,
    rng: np.random.Generator,
    calibration: Calibration | None = None,
) -> Fitted:
    """The first depth that reaches the target, or else the best.

    With a ``calibration``, the best has the highest fidelity to expect on that device, and
    deepening ends once noise alone costs more.
    """
    target_loss, precision = loss_to_reach(infidelity)
    best: tuple[float, tuple[Gate, ...]] = np.inf, ()
    curve: list[float] = []
    stop = Stop(_GRADIENTS, target_loss, _STALL, ceiling=INFIDELITY_CEILING)
    for circuit in _deepening(ansatz, graph):
        model = trainable(circuit)
        program = compile_circuit(circuit, tuple(cirq.LineQubit.range(graph.qubits)), model.names)
        # A real circuit comes nearest to a complex target along the direction that this finds.
        aim = target if program.is_complex else _nearest_real(target)
        goal = infidelity_goal(aim, program.is_complex, precision)
        for start in rng.uniform(0, 2 * np.pi, (_RESTARTS, len(model.names))):
            angles, loss, _ = descend(goal, program.code, start, stop)
            if loss <= target_loss:
                angles, _, _ = descend(goal, program.code, angles, stop._replace(enough=TIGHTEST))
            gates = model.bound(angles)
            share = 1.0 if calibration is None else expected_fidelity(gates, calibration)
            if (error := 1 - (1 - loss) * share) < best[0]:
                best = error, gates
            curve.append(min([loss, *curve[-1:]]))
            if loss <= target_loss:
                return Fitted(best[1], curve)
        if 1 - share > best[0]:
            break
    return Fitted(best[1], curve)


def _nearest_real(target: np.ndarray) -> np.ndarray:
    aligned = (target * np.exp(-0.5j * np.angle((target**2).sum()))).real
    return aligned / np.sqrt((aligned**2).sum())
