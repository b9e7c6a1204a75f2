"""A staircase for a matrix product state, found a few qubits at a time.

The circuit is sought backwards. A few gates at the left end bring its first qubits to |0⟩, and
may leave what those held on the next qubits in any form. That is a small dense problem, in which
further qubits stand for all that lies to the right. Then the next qubits follow.
"""

from __future__ import annotations

from math import expm1, log1p

import numpy as np

from aae.circuits.connectivity import line
from aae.circuits.gates import elementary
from aae.fit.circuit.blocks import Blocks
from aae.fit.objectives.minimize_gates import FewestGates
from aae.fit.problems.dense import UndoingProblem
from aae.fit.problems.problem import Candidate, FitProblem, GateLimits, loss_to_reach
from aae.fit.search.stages import Search
from aae_backends import mps
from aae_backends.native.exact import diagonal_goal

_FREED = 3  # qubits in a stage
_MOST_CARRIED = 3  # qubits, which hold a bond of 8
_RIGHT_BOND = 16  # the most that a stage knows of what lies to its right
_TRUNCATION_SHARE = 0.6  # of a stage's allowed loss, which the carried qubits may leave out
_MOST_GATES = (12, 16, 60, 120)  # in a stage, by its carried qubits


def disentangled(
    tensors: mps.Tensors,
    allowed: float,
    seconds: float,
    most_gates: int,
    problem: FitProblem,
    rng: np.random.Generator,
) -> Candidate | None:
    """A circuit for right-canonical ``tensors`` whose loss is ``allowed``, if bonds of 8 suffice.

    The stages share about ``seconds`` of nominal work, and add it to the problem's. The result
    is None as soon as they have more than ``most_gates``.
    """
    qubits, stages = len(tensors), list[tuple[int, Blocks]]()
    block, first, spent = np.ones((1, 1)), 0, 0.0  # the loss is counted as minus a log
    while first < qubits:
        share = min(1.0, _FREED / max(1, qubits - first - 2))
        whole = -log1p(-allowed)
        tolerance = -expm1(-max((whole - spent) * share, whole * _FREED / qubits / 2))
        block, carried, beyond = _window(block, tensors, first, _TRUNCATION_SHARE * tolerance)
        tolerance = max(tolerance, min(beyond / _TRUNCATION_SHARE, (1 + beyond) / 2))
        blocks = _stage(block, carried, tolerance, seconds * _FREED / qubits, problem, rng)
        stages.append((first, blocks))
        if (most_gates := most_gates - len(blocks)) < 0:
            return None
        first += blocks.qubits - carried
        block = _undone(blocks, block)[: 2**carried]
        kept = max(float(np.linalg.norm(block)), 1e-100)
        block, spent = block / kept, spent - 2 * np.log(kept)
    circuit = problem.random([], rng).with_angles(np.zeros(qubits * (1 + problem.is_complex)))
    for first, blocks in reversed(stages):
        circuit = circuit.then(blocks, first)
    return Candidate(circuit, max(0.0, -expm1(-spent)))


def _window(
    block: np.ndarray, tensors: mps.Tensors, first: int, negligible: float
) -> tuple[np.ndarray, int, float]:
    """The state of a stage's qubits by its right bond, how many carry that, and what they miss."""
    for carried in range(_MOST_CARRIED + 1):
        end = first + len(block).bit_length() - 1
        for tensor in tensors[end : first + max(_FREED + carried, end - first + 1)]:
            block = np.tensordot(block, tensor, 1).reshape(2 * len(block), -1)
        if first + len(block).bit_length() - 1 == len(tensors):
            return block, 0, 0.0
        if (beyond := mps.split(block, 2**carried, 0.0)[2]) <= negligible:
            break
    return block, carried, beyond


def _stage(
    block: np.ndarray,
    carried: int,
    tolerance: float,
    seconds: float,
    problem: FitProblem,
    rng: np.random.Generator,
) -> Blocks:
    """Gates whose inverse leaves all but the last ``carried`` qubits of ``block`` at |0⟩."""
    width = len(block).bit_length() - 1
    columns = mps.split(block, _RIGHT_BOND, tolerance / 50)[0]
    extra = (columns.shape[1] - 1).bit_length()
    start = np.pad(columns, ((0, 0), (0, 2**extra - columns.shape[1]))).ravel()
    target_loss, precision = loss_to_reach(tolerance)
    is_lost = np.arange(len(start)) >= 2 ** (carried + extra)
    stage = UndoingProblem(
        goal=diagonal_goal(start / np.linalg.norm(start), is_lost, problem.is_complex, precision),
        qubits=width,
        idle_qubits=extra,
        is_complex=problem.is_complex,
        edges=line(width),
        target_loss=target_loss,
        entangler=problem.entangler,
    )
    most = _MOST_GATES[carried] if block.shape[1] > 1 else 2**width
    search = Search(stage, GateLimits(most), seconds, rng, is_quick=True)
    found = FewestGates(any_depth=True).find(lambda entangler: search)
    problem.work[0] += 1e9 * search.spent
    return found.blocks


def _undone(blocks: Blocks, block: np.ndarray) -> np.ndarray:
    """The inverse of the circuit applied to each column."""
    state = block.reshape(*[2] * blocks.qubits, -1)
    for name, on, angle in reversed(elementary(blocks.gates(range(blocks.qubits)))):
        moved = np.moveaxis(state, on, range(len(on)))
        turned = np.tensordot(
            mps.matrix_of(name, angle and -angle), moved[1] if on[1:] else moved, 1
        )
        state = np.moveaxis(np.stack([moved[0], turned]) if on[1:] else turned, range(len(on)), on)
    return state.reshape(block.shape)
