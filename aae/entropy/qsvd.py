"""Variational SVD (Bravo-Prieto et al., 2020): turn the Schmidt bases into the computational one.

U₁ on the stock register and U₂ on the time register are trained until the two always give the
same outcome. The outcomes' probabilities are then the eigenvalues of the correlation matrix.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from aae.circuits.ansatz import HardwareEfficient, QubitGraph, brickwork
from aae.circuits.connectivity import is_connected, line, restricted
from aae.circuits.gates import gates_of
from aae.circuits.rotations import Trainable
from aae.costs.mmd import MOST_JACOBIAN_QUBITS
from aae.encoding.result import Encoding
from aae.entropy.agreement import Agreement, SchmidtForm, SvdRegisters
from aae.execution.metered import MeteredDevice
from aae.fit.vector.schmidt import fit_schmidt
from aae.plan import Plan, Qsvd
from aae.training.convergence import Descent, Precision, descend_with_restarts, distances
from aae.training.correction import CorrectionShots, correct
from aae.training.gradients import ParameterShift
from aae.training.loop import Loop
from aae.training.refine import ExpectedLoss, RefinementShots, refine
from aae.training.restarts import Schedule, compete, winner
from aae.training.shots import GAUSS_NEWTON_UP_TO
from aae_backends.native.probability_sampler import ProbabilitySampler
from aae_backends.sampler import Edges
from aae_backends.translation.gates import Gate

_ON_SIMULATOR = RefinementShots(steps=60, shots=300, unshifted_shots=600, judging_shots=50_000)
_ON_PAID_DEVICE = RefinementShots(
    steps=15, shots=60, unshifted_shots=120, judging_shots=4000, allowance=22_000
)
_PRECISION = Precision(
    goal=1.2e-3, unshifted=2.0, shifted=9.0
)  # of Gauss–Newton from random angles
_MOST_STEPS = 150
_TOLERATED = 4.0  # times the goal; a trial that stalls above it is started again


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A trained qSVD circuit (Eq. 38).

    ``model`` at ``angles`` is the encoding followed by U₁ ⊗ U₂.
    """

    model: Trainable
    angles: np.ndarray
    curve: list[float]
    is_trained: bool = True
    stopped_early: bool = False  # by Gauss–Newton, which leaves the readout a small misalignment


def _sides(registers: SvdRegisters, edges: Edges) -> Iterator[tuple[int, QubitGraph, int]]:
    """For each register: its first qubit, its graph, and the CNOTs that any basis may need."""
    rank = 2 ** min(registers.stock, registers.time)
    for first, qubits in ((0, registers.stock), (registers.stock, registers.time)):
        within = restricted(edges, range(first, first + qubits))
        freedom = 2**qubits * rank - rank * (rank + 1) // 2
        side = QubitGraph(qubits, within if is_connected(within, qubits) else line(qubits))
        yield first, side, math.ceil(freedom / 2) if qubits > 1 else 0


def likely_pairs(registers: SvdRegisters) -> Edges:
    """About the pairs that a qSVD's gates will join: enough to keep each register in one piece."""
    sides = (0, registers.stock), (registers.stock, registers.time)
    return tuple((a + first, b + first) for first, n in sides for a, b in line(n) * n)


def _ansatz(
    registers: SvdRegisters, edges: Edges, how: Qsvd, rng: np.random.Generator
) -> list[Gate]:
    gates = []
    for first, side, needed in _sides(registers, edges):
        count = math.ceil(1.3 * needed) if how.layers is None else how.layers * (side.qubits - 1)
        if how.random_axes:
            circuit = HardwareEfficient().circuit(side, how.layers or max(8, 2 * needed))
        else:
            circuit = brickwork(side, count)
        for name, qubits, angle in gates_of(circuit):
            if angle is not None and how.random_axes:
                name = ("rx", "ry", "rz")[rng.integers(3)]
            gates.append(
                Gate(name, tuple(first + q for q in qubits), None if angle is None else 0.0)
            )
    return gates


def _loop(
    device: MeteredDevice, model: Trainable, registers: SvdRegisters, plan: Plan, up_to: int
) -> Loop:
    """An automatic optimiser is Gauss–Newton on ``up_to`` qubits."""
    optimizer = plan.qsvd.optimizer.chosen(registers.qubits <= up_to)
    if not plan.qsvd.exact_gradients:
        return Loop(model, registers.qubits, plan.training.gradient, optimizer, device)
    unmetered = MeteredDevice(ProbabilitySampler(), device.file, device.seed)
    unmetered.progress, unmetered.exhausted = device.progress, device.exhausted
    return Loop(model, registers.qubits, ParameterShift(), optimizer, unmetered)


def by_shots(
    device: MeteredDevice, encoding: Encoding, registers: SvdRegisters, edges: Edges, plan: Plan
) -> Decomposition:
    """The qSVD, trained from random angles."""
    how, rng, cost = plan.qsvd, device.rng("qsvd:start"), Agreement(registers)
    gates = (*encoding.gates, *_ansatz(registers, edges, how, rng))
    model, _ = Trainable.with_free_angles(gates, fixed=len(encoding.gates))
    shots, trials = how.shots or 150, how.trials or 4
    angles = rng.uniform(0, 2 * np.pi, (trials, len(model.free)))
    loop = _loop(device, model, registers, plan, GAUSS_NEWTON_UP_TO)
    if loop.optimizer.uses_jacobian:
        descent = Descent(
            "qsvd", how.steps or _MOST_STEPS, loop, replace(_PRECISION, shots=how.shots)
        )
        done, kept = descend_with_restarts(descent, SchmidtForm(registers), angles, _TOLERATED)
        curve = [each.error for each in distances(done[kept])]
        return Decomposition(model, done[kept].angles[0], curve, bool(curve), stopped_early=True)
    schedule = Schedule(trials, how.steps or 480, shots, 2 * shots, 0.2, race=trials > 1)
    best = winner(compete("qsvd", loop, [model], angles, lambda *_: cost, cost, schedule))
    curve = next(iter(best.curves.values()), [])
    return Decomposition(model, best.angles, curve, is_trained=bool(curve))


def by_fit(
    device: MeteredDevice,
    encoding: Encoding,
    fitted: Encoding,
    registers: SvdRegisters,
    edges: Edges,
    plan: Plan,
    tolerance: float,
    seconds: float,
) -> Decomposition:
    """The qSVD for the state of ``fitted``; under ``hybrid``, refined behind ``encoding``."""
    sides = list(_sides(registers, edges))
    local = tuple((a + first, b + first) for first, side, _ in sides for a, b in side.edges)
    ceiling = 2 * sum(needed for _, _, needed in sides)
    device.progress("qsvd fit", 0, 1)
    stored, loss = device.once(
        "qsvd fit",
        lambda: fit_schmidt(
            fitted.state(),
            registers.disagreement,
            local,
            tolerance,
            ceiling,
            seconds,
            device.rng("qsvd fit"),
        ),
    )
    gates = (*encoding.gates, *(Gate(name, tuple(on), angle) for name, on, angle in stored))
    model, angles = Trainable.with_free_angles(gates, fixed=len(encoding.gates))
    if plan.method == "fit":
        return Decomposition(model, angles, [])
    loop, how = _loop(device, model, registers, plan, MOST_JACOBIAN_QUBITS), plan.qsvd
    if not loop.optimizer.uses_jacobian:
        return Decomposition(model, *_by_gradients(loop, registers, how, angles, loss))
    # A misalignment moves the entropy only in second order. So where shots are dear, it is not
    # looked for on a device that ran the encoding without a fault.
    if device.pays_for_shots and encoding.gates == fitted.gates and not device.assumes_the_worst:
        return Decomposition(model, angles, [])
    check, steps, unshifted, shifted = (
        (512, 4, 3072, 192)
        if device.pays_for_shots
        else (20_000, 11, 60_000, 36 * 2**registers.qubits)
    )
    precision = Precision.within(registers.qubits, unshifted, shifted, how.shots)
    shots = CorrectionShots(check, how.steps or steps, precision)
    kept, curve, _ = correct("qsvd", loop, SchmidtForm(registers), angles, shots, 2 * loss)
    return Decomposition(model, kept, curve, stopped_early=bool(curve))


def _by_gradients(
    loop: Loop, registers: SvdRegisters, how: Qsvd, angles: np.ndarray, loss: float
) -> tuple[np.ndarray, list[float]]:
    """The refinement of an optimiser that takes many small steps, from a fit that left ``loss``."""
    usual = _ON_PAID_DEVICE if loop.device.pays_for_shots else _ON_SIMULATOR
    spending, cost = usual.overridden(how.steps, how.shots, None), Agreement(registers)
    shots = spending.judging_shots
    predicted = ExpectedLoss(1.5 * loss, (2 * loss / shots) ** 0.5 + 1 / shots, len(angles) / 4)
    kept, curves = refine("qsvd", loop, cost, cost, angles, predicted, spending)
    return kept, next(iter(curves.values()), [])


def without_local_ending(encoding: Encoding, registers: SvdRegisters) -> Encoding:
    """The encoding without the last gates that stay within one register.

    Those and the qSVD's are together one unitary on each register, which is then fitted as one.
    """
    kept, reached = [], set[int]()
    for gate in reversed(encoding.gates):
        if reached & set(gate.qubits) or min(gate.qubits) < registers.stock <= max(gate.qubits):
            reached.update(gate.qubits)
            kept.append(gate)
    return replace(encoding, gates=tuple(reversed(kept)))
