"""First circuits from the matrix product state of a vector."""

from __future__ import annotations

from functools import partial

import numpy as np

from aae.circuits.connectivity import brick_pairs, line, rounds
from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.dense import DenseProblem
from aae.fit.problems.problem import Candidate, FitProblem, GateLimits
from aae.fit.search.stages import Start
from aae_backends.native.exact import infidelity_goal

_TRIES = 3  # from random angles, for each number of gates in a stage
_GRADIENTS_PER_BOND, _STALL = 100, 0.012  # loose, since a new try costs less than a slow descent
_TIGHTEST_STAGE = 1e-7  # a stage's loss, in single precision


def staircases(target: np.ndarray, target_loss: float) -> list[Start]:
    """Bond dimension 2, to grow from; and a larger one, if that is all that the target needs."""
    fitting = (
        bond
        for bond in (2, 4, 8)
        if len(target) >= 4 * bond**2 and truncations(target, bond)[1] <= target_loss / 2
    )
    return [partial(staircase, target, bond) for bond in sorted({2, next(fitting, 2)})]


def truncations(target: np.ndarray, bond: int) -> tuple[list[np.ndarray], float]:
    """The target's matrix product state as ever longer states, and the infidelity of its last.

    Keeping the ``bond`` largest Schmidt values of the last qubits leaves a state with one qubit
    fewer, whose last qubits hold the bond. An isometry on those leads back.
    """
    states, kept = [target], 1.0
    while len(states[-1]) > 2 * bond:
        matrix = states[-1].reshape(-1, 2 * bond)
        weights, vectors = np.linalg.eigh(matrix.conj().T @ matrix)
        share = weights[bond:].sum()
        states.append((matrix @ vectors[:, : bond - 1 : -1]).ravel() / share**0.5)
        kept *= share
    return states[::-1], 1 - kept


def staircase(
    target: np.ndarray, bond: int, limits: GateLimits, problem: FitProblem, rng: np.random.Generator
) -> Candidate | None:
    """A matrix product state on a line, fitted one qubit at a time.

    Each stage is a few local gates away from the one before, so there is no plateau to cross,
    however many qubits there are.
    """
    width, is_complex = bond.bit_length(), problem.is_complex
    # An isometry's degrees of freedom at two for each CNOT, with slack beyond a single pair.
    most = 2 if bond == 2 else bond * (3 * bond - 1) // 3
    counts = sorted({min(most, 2**power) for power in range(7)} | {width - 1})
    tolerance = max(problem.target_loss / problem.qubits / 2, _TIGHTEST_STAGE)
    blocks = Blocks.random(0, [], is_complex, rng, problem.entangler)
    for state in truncations(target, bond)[0]:
        qubits = len(state).bit_length() - 1
        goal = infidelity_goal(state, is_complex)
        stage = DenseProblem(
            goal=goal,
            qubits=qubits,
            is_complex=is_complex,
            edges=line(qubits),
            target_loss=tolerance,
            work=problem.work,
        )
        last, tries = line(qubits)[::-1][: width - 1], []
        for gates in (count for count in counts for _ in range(_TRIES)):
            fresh = Blocks.random(
                qubits - blocks.qubits,
                brick_pairs(rounds(last), gates),
                is_complex,
                rng,
                problem.entangler,
            )
            tries.append(stage.optimise(_joined(blocks, fresh), _GRADIENTS_PER_BOND * bond, _STALL))
            if tries[-1].loss <= tolerance:
                break
        blocks = min(tries, key=lambda found: found.loss).blocks
        if not limits.allow(blocks):
            return None
    return problem.optimise(blocks, 500)


def _joined(blocks: Blocks, fresh: Blocks) -> Blocks:
    """``blocks``, and then ``fresh``, which brings further qubits."""
    old, new = blocks.qubits, fresh.qubits
    angles = blocks.angles[:old], fresh.angles[:new], blocks.angles[old:], fresh.angles[new:]
    return Blocks(
        old + new, np.vstack([blocks.pairs, fresh.pairs]), np.vstack(angles), blocks.entangler
    )
