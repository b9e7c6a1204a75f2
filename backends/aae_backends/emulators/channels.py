"""Gates and noise as real matrices, multiplied into one block for each two-qubit gate.

A state of n qubits is a real vector of 4ⁿ Pauli coefficients Tr(Pρ), with each qubit's Paulis in
the order I, X, Y, Z. A channel is then a real *transfer matrix*. A noisy circuit has some twenty
channels for each two-qubit gate, and their product, a *block*, takes one pass over the state.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from aae_backends.translation.gates import Gate
from aae_backends.translation.matrices import matrix
from aae_backends.translation.template import Slot

# Each Pauli, flattened, as a row; and the same for two qubits.
PAULIS = np.array([[1, 0, 0, 1], [0, 1, 1, 0], [0, -1j, 1j, 0], [1, 0, 0, -1]])
_SQUARES = PAULIS.reshape(4, 2, 2)
_BASES = {4: PAULIS, 16: np.einsum("pab,qcd->pqacbd", _SQUARES, _SQUARES).reshape(16, 16)}
_ABOUT_X, _ABOUT_Z, _BACK_ABOUT_Z = (2, 3), (1, 2), (2, 1)  # the Paulis that a rotation mixes
_SWAPPED = np.ix_(*[np.arange(16).reshape(4, 4).T.ravel()] * 2)
_ROUNDING = 1e-12  # a Kraus operator of less weight is a rounding error
PAIR_IDENTITY = np.eye(16)


class Channel(NamedTuple):
    """A transfer matrix on one or two wires, of which the first is the more significant."""

    wires: tuple[int, ...]
    matrix: np.ndarray


class Rotation(NamedTuple):
    """A flawless turn from one Pauli of ``plane`` towards the other, by a column's angle."""

    wires: tuple[int, ...]
    plane: tuple[int, int]
    column: int


Step = Channel | Rotation


class Block(NamedTuple):
    """Successive steps within two wires. The last is a channel on both, in the block's order."""

    wires: tuple[int, ...]
    steps: list[Step]


def from_superoperator(wires: tuple[int, ...], superoperator: np.ndarray) -> Channel:
    """The channel of a matrix that acts on a density matrix whose rows are joined."""
    basis = _BASES[len(superoperator)]
    return Channel(wires, (basis.conj() @ superoperator @ basis.T).real / 2 ** len(wires))


def from_kraus(wires: tuple[int, ...], operators: Iterable[np.ndarray]) -> Channel:
    stack = np.array(list(operators))
    product = np.einsum("kac,kbd->abcd", stack, stack.conj())
    return from_superoperator(wires, product.reshape(4 ** len(wires), -1))


def kraus_operators(transfer: np.ndarray) -> list[np.ndarray]:
    """The fewest operators that make up a transfer matrix's channel, the likeliest first."""
    basis, size = _BASES[len(transfer)], math.isqrt(len(transfer))
    superoperator = basis.T @ transfer @ basis.conj() / size
    choi = superoperator.reshape([size] * 4).swapaxes(1, 2).reshape(size**2, -1)
    weights, vectors = np.linalg.eigh(choi)
    kept = np.flatnonzero(weights > _ROUNDING)[::-1]
    return [weights[k] ** 0.5 * vectors[:, k].reshape(size, size) for k in kept]


def ideal(gate: Gate) -> list[Step]:
    """A native gate without its noise. Its angles are numbers or slots."""
    name, wires, angle = gate
    if name in ("rx", "rz"):
        return [_turn(wires, _ABOUT_X if name == "rx" else _ABOUT_Z, angle)]
    if name in ("prx", "gpi", "gpi2"):
        turn, axis = angle if name == "prx" else (math.pi / (1 if name == "gpi" else 2), angle)
        planes = (_BACK_ABOUT_Z, axis), (_ABOUT_X, turn), (_ABOUT_Z, axis)
        return [_turn(wires, *each) for each in planes]
    if isinstance(angle, Slot):  # of a zz, which is an rz between CNOTs
        cnot = Channel(wires, _fixed("cx", None))
        return [cnot, _turn(wires[1:], _ABOUT_Z, angle), cnot]
    return [Channel(wires, _fixed(name, angle))]


def _turn(wires: tuple[int, ...], plane: tuple[int, int], angle: Any) -> Step:
    if isinstance(angle, Slot):
        return Rotation(wires, plane, angle.column)
    return Channel(wires, _fixed_turn(*plane, angle))


@lru_cache(4096)
def _fixed_turn(start: int, towards: int, angle: float) -> np.ndarray:
    transfer, cos, sin = np.eye(4), math.cos(angle), math.sin(angle)
    transfer[start, start] = transfer[towards, towards] = cos
    transfer[towards, start], transfer[start, towards] = sin, -sin
    return transfer


@lru_cache(1024)
def _fixed(name: str, angle: float | None) -> np.ndarray:
    unitary = matrix(name, angle)
    return from_kraus((0, 1)[: len(unitary) // 2], [unitary]).matrix


@lru_cache(4096)
def relaxation(wire: int, seconds: float, t1: float, t2: float) -> Channel:
    """A wait at zero temperature: |1⟩ decays at the rate 1/T1, and coherence at 1/T2."""
    excited, coherent = math.exp(-seconds / t1), math.exp(-seconds / t2)
    transfer = np.diag([1.0, coherent, coherent, excited])
    transfer[3, 0] = 1 - excited
    return Channel((wire,), transfer)


@lru_cache(1024)
def depolarising(wires: tuple[int, ...], infidelity: float) -> Channel:
    """On d levels, an average infidelity r shrinks every Pauli by r d / (d − 1)."""
    kept = 1 - infidelity / (1 - 0.5 ** len(wires))
    return Channel(wires, np.diag([1.0] + [kept] * (4 ** len(wires) - 1)))


def bit_flip(wires: tuple[int, ...], probability: float) -> Channel:
    """X on all the wires together, with this probability."""
    signs = reduce(np.kron, [np.array([1, 1, -1, -1])] * len(wires))
    return Channel(wires, np.diag(1.0 - probability + probability * signs))


def fuse(steps: Iterable[Step], width: int) -> tuple[list[Block], list[list[Step]]]:
    """The steps in few blocks, and those that each wire has left after its last block."""
    blocks: list[Block] = []
    waiting: list[list[Step]] = [[] for _ in range(width)]
    latest: list[Block | None] = [None] * width
    for step in steps:
        if len(step.wires) == 1:
            _append(waiting[step.wires[0]], step)
            continue
        assert isinstance(step, Channel)
        a, b = step.wires
        if (block := latest[a]) is None or block is not latest[b]:
            block = latest[a] = latest[b] = Block(step.wires, [])
            blocks.append(block)
        block.steps.extend(waiting[a] + waiting[b])
        waiting[a], waiting[b] = [], []
        if step.wires != block.wires:
            step = Channel(block.wires, step.matrix[_SWAPPED])
        _append(block.steps, step)
    return blocks, waiting


def _append(steps: list[Step], step: Step) -> None:
    """Add a step, as a factor of the last one if both are fixed channels on the same wires."""
    last = steps[-1] if steps else None
    if isinstance(step, Channel) and isinstance(last, Channel) and last.wires == step.wires:
        steps[-1] = Channel(step.wires, step.matrix.dot(last.matrix))
    else:
        steps.append(step)
