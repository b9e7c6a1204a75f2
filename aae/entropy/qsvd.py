"""Variational SVD (Bravo-Prieto et al., 2020): turn the Schmidt bases into the computational one.

U₁ on the stock register and U₂ on the time register are trained until the two always give the
same outcome. The outcomes' probabilities are then the eigenvalues of the correlation matrix.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from aae.circuits.ansatz import HardwareEfficient, QubitGraph, brickwork
from aae.circuits.connectivity import brick_pairs, is_connected, line, restricted
from aae.circuits.gates import gates_of, inverse
from aae.circuits.rotations import Trainable
from aae.encoding.certificate import tomogram_of
from aae.encoding.methods import Encoded
from aae.encoding.result import Encoding
from aae.entropy.agreement import Agreement, SchmidtForm, SvdRegisters
from aae.execution.metered import MeteredDevice
from aae.execution.stages import Meter, Stages
from aae.fit.vector.factors import WEIGHTS_INFIDELITY, turn_of
from aae.fit.vector.schmidt import fit_schmidt
from aae.plan import Qsvd
from aae.recipe import Recipe
from aae.targets.correlations import Purification
from aae.training.convergence import Descent, Precision, descend_with_restarts, distances
from aae.training.loop import Loop
from aae.training.optimizers import GaussNewton
from aae.training.refinement import ExpectedLoss, Refinement
from aae.training.restarts import Schedule, compete, winner
from aae_backends.native.exact import state_of
from aae_backends.native.probability_sampler import ProbabilitySampler
from aae_backends.sampler import Edges
from aae_backends.translation.gates import Gate

# Of Gauss–Newton from random angles. A misalignment moves the entropy only in second order.
_PRECISION = Precision(goal=1.2e-3, unshifted=2.0, shifted=9.0)
_MOST_STEPS = 150  # shared by the trials, of which one that is not stuck takes about 30
_TOLERATED = 4.0  # times the goal; a trial that stalls above it is started again


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A trained qSVD circuit (Eq. 38).

    ``model`` at ``angles`` is the encoding followed by U₁ ⊗ U₂.
    """

    model: Trainable
    angles: np.ndarray
    curve: list[float]
    is_found: bool = True  # False if the budget ran out while the angles were still random
    is_rough: bool = False  # whether shot noise has left it a small misalignment
    noise: float = 0.0  # the infidelity from shot noise of a tomography that it was fitted to
    undoes_turn: bool = False  # whether it began as ``undoing`` of the encoding's factors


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


def brickwork_pairs(registers: SvdRegisters, edges: Edges) -> Edges:
    """The pairs of a qSVD with as many gates as one for arbitrary data needs."""
    return tuple(
        (a + first, b + first)
        for first, side, needed in _sides(registers, edges)
        for a, b in brick_pairs(side.groups(), needed)
    )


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


def _loop(device: MeteredDevice, model: Trainable, registers: SvdRegisters, recipe: Recipe) -> Loop:
    trainer = recipe.of_entropy.trainer
    assert trainer is not None
    if recipe.plan.qsvd.exact_gradients:
        free = replace(device.stages, meter=Meter(exhausted=device.meter.exhausted))
        device = MeteredDevice.alone(ProbabilitySampler(), free)
    return Loop(model, registers.qubits, trainer.gradient, trainer.optimizer, device)


def _from_random_angles(
    device: MeteredDevice, encoding: Encoding, registers: SvdRegisters, edges: Edges, recipe: Recipe
) -> Decomposition:
    """The qSVD as the paper finds it, by training alone."""
    how, rng, cost = recipe.plan.qsvd, device.stages.rng("qsvd:start"), Agreement(registers)
    gates = (*encoding.gates, *_ansatz(registers, edges, how, rng))
    model, _ = Trainable.with_free_angles(gates, fixed=len(encoding.gates))
    shots, trials = how.shots or 150, how.trials or 4
    angles = rng.uniform(0, 2 * np.pi, (trials, len(model.free)))
    loop = _loop(device, model, registers, recipe)
    if isinstance(loop.optimizer, GaussNewton):
        descent = Descent(
            "qsvd", how.steps or _MOST_STEPS, loop, replace(_PRECISION, shots=how.shots)
        )
        done, kept = descend_with_restarts(descent, SchmidtForm(registers), angles, _TOLERATED)
        curve = [each.error for each in distances(done[kept])]
        return Decomposition(model, done[kept].angles[0], curve, bool(curve), is_rough=True)
    schedule = Schedule(trials, how.steps or 480, shots, 2 * shots, 0.2, race=trials > 1)
    best = winner(compete("qsvd", loop, [model], angles, lambda *_: cost, cost, schedule))
    curve = next(iter(best.curves.values()), [])
    return Decomposition(model, best.angles, curve, is_found=bool(curve))


def fitted_to(
    state: Callable[[], np.ndarray],
    registers: SvdRegisters,
    edges: Edges,
    tolerance: float,
    seconds: float,
    stages: Stages,
) -> tuple[list[Gate], float]:
    """The gates that bring a state into its Schmidt form, and the loss that they leave."""
    sides = list(_sides(registers, edges))
    local = tuple((a + first, b + first) for first, side, _ in sides for a, b in side.edges)
    ceiling, rng = 2 * sum(needed for _, _, needed in sides), stages.rng("qsvd fit")
    stages.progress("qsvd fit", 0, 1)
    stored, loss = stages.once(
        "qsvd fit",
        lambda: fit_schmidt(
            state(), registers.disagreement, local, tolerance, ceiling, seconds, rng
        ),
    )
    return [Gate(name, tuple(on), angle) for name, on, angle in stored], loss


def undoing(fitted: Encoding, registers: SvdRegisters, recipe: Recipe) -> list[Gate]:
    """The qSVD of correlations whose weights and factors were fitted apart; otherwise no gate."""
    if not isinstance(recipe.data, Purification):
        return []
    own = inverse(turn_of(fitted.gates, registers.stock))
    loss = state_of((*fitted.gates, *own), registers.qubits) ** 2 @ registers.disagreement
    return own if loss <= WEIGHTS_INFIDELITY else []


def decompose(
    device: MeteredDevice, encoded: Encoded, registers: SvdRegisters, recipe: Recipe
) -> Decomposition:
    """The encoding followed by its qSVD, as the recipe has it."""
    how, (encoding, fitted, _, certificate) = recipe.of_entropy, encoded
    edges = recipe.plan.edges(device.stack, encoding.qubits)
    if how.source == "random":
        return _from_random_angles(device, encoding, registers, edges, recipe)
    is_untouched = recipe.encoder == "fit" and encoding.gates == fitted.gates
    if how.joins_ending and is_untouched and not encoding.ancillas:
        encoding = fitted = _without_local_ending(fitted, registers)
    state, noise = fitted.state if recipe.encoder == "fit" else recipe.data.dense, 0.0
    if how.source == "counts":
        seen = certificate and certificate.tomogram
        seen = seen or tomogram_of("qsvd tomography", device, encoding, how.tomography_shots)
        if seen is None:
            return Decomposition(Trainable(encoding.gates, (), ()), np.empty(0), [], is_found=False)
        state, noise = seen.state.copy, seen.noise
    # A fit far closer than the measured state itself would spend gates on shot noise.
    tolerance, seconds = max(how.tolerance, noise / 10), recipe.fit_seconds * recipe.plan.effort / 2
    own, loss = undoing(fitted, registers, recipe), 0.0
    undoes_turn = bool(own)
    if not undoes_turn:
        own, loss = fitted_to(state, registers, edges, tolerance, seconds, device.stages)
    model, angles = Trainable.with_free_angles((*encoding.gates, *own), len(encoding.gates))
    # A misalignment moves the entropy only in second order. So where shots are costly, it is not
    # looked for on a device that ran a fitted encoding without a fault.
    is_trusted = is_untouched and how.source == "fit" and device.stack.traits.is_costly
    found = _refined(device, model, angles, registers, recipe, loss + 2 * noise, is_trusted)
    is_rough = found.is_rough or bool(noise) or recipe.encoder != "fit"
    return replace(found, is_rough=is_rough, noise=noise, undoes_turn=undoes_turn)


def _refined(
    device: MeteredDevice,
    model: Trainable,
    angles: np.ndarray,
    registers: SvdRegisters,
    recipe: Recipe,
    loss: float,
    is_trusted: bool,
) -> Decomposition:
    """The angles, trained further if fresh counts show more than the expected ``loss``."""
    trainer = recipe.of_entropy.trainer
    if trainer is None or trainer.refinement is None:
        return Decomposition(model, angles, [])
    loop, shots = _loop(device, model, registers, recipe), trainer.refinement
    refinement = Refinement("qsvd", loop, angles, shots)
    if not trainer.by_jacobian:
        spread, cost = (2 * loss / shots.check) ** 0.5 + 1 / shots.check, Agreement(registers)
        kept = refinement.by_gradients(
            cost, cost, ExpectedLoss(1.5 * loss, spread, len(angles) / 4)
        )
    elif device.stack.stopping.stops(is_trusted):
        return Decomposition(model, angles, [])
    else:
        kept = refinement.by_gauss_newton(SchmidtForm(registers), 2 * loss)
    curve = next(iter(kept.curves.values()), [])
    return Decomposition(model, kept.angles, curve, is_rough=bool(curve) and trainer.by_jacobian)


def _without_local_ending(encoding: Encoding, registers: SvdRegisters) -> Encoding:
    """The encoding without the last gates that stay within one register.

    Those and the qSVD's are together one unitary on each register, which is then fitted as one.
    """
    kept, reached = [], set[int]()
    for gate in reversed(encoding.gates):
        if reached & set(gate.qubits) or min(gate.qubits) < registers.stock <= max(gate.qubits):
            reached.update(gate.qubits)
            kept.append(gate)
    return replace(encoding, gates=tuple(reversed(kept)))
