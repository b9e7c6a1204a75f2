"""Matrix product states: states of many qubits, held as one small array for each.

A state is a list of arrays of shape (left, 2, right). The amplitude of the bits s₀s₁… is the
product of the matrices ``tensors[q][:, s_q, :]``. Qubit 0 is the most significant bit of an index.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from math import cos, sin
from typing import Any

import numpy as np
import scipy.linalg

Tensors = list[np.ndarray]

MAX_BOND = 256  # a gate then takes a fraction of a second
ROUNDING = 1e-26  # a share of the weight that is noise in double precision

_FIXED = {
    "h": np.array([[1.0, 1.0], [1.0, -1.0]]) / 2**0.5,
    "x": np.array([[0.0, 1.0], [1.0, 0.0]]),
    "z": np.diag([1.0, -1.0]),
}
_ONLY_ZERO, _ONLY_ONE = np.eye(2)[..., None]  # factors that keep one value of a tensor's qubit


def matrix_of(name: str, angle: float | None = None) -> np.ndarray:
    """The matrix of rx, ry, rz, h, x or z, or what cx or cz does to its second qubit."""
    if angle is None:
        return _FIXED[name[-1]]
    c, s = cos(angle / 2), sin(angle / 2)
    if name == "ry":
        return np.array([[c, -s], [s, c]])
    return c * np.eye(2) - 1j * s * _FIXED[name[-1]]


def run(
    gates: Iterable[Any],
    qubits: int,
    max_bond: int = MAX_BOND,
    cutoff: float = ROUNDING,
    give_up_at: float = np.inf,
) -> tuple[Tensors, float]:
    """The unit state that elementary gates on qubit numbers make of |0…0⟩, and the weight lost.

    A gate may join any two qubits. After it, each bond between them drops its smallest Schmidt
    values, up to the share ``cutoff`` of the weight, and all beyond ``max_bond``. The run ends
    early, and its state is of no use, once the weight lost is above ``give_up_at``.
    """
    tensors = [np.array([1.0, 0.0]).reshape(1, 2, 1)] * qubits
    centre, lost = 0, 0.0  # the tensors on either side of the centre are isometries
    for name, on, angle in gates:
        if len(on) == 1:
            apply(tensors, matrix_of(name, angle), on)
            continue
        low, high = sorted(on)
        _move_centre(tensors, centre, min(max(centre, low), high))
        apply(tensors, matrix_of(name, angle), on)
        _move_centre(tensors, low, high)
        lost += _truncate(tensors, high, low, max_bond, cutoff)
        centre = low
        if lost > give_up_at:
            break
    return tensors, min(lost, 1.0)


def apply(tensors: Tensors, matrix: np.ndarray, on: Sequence[int]) -> None:
    """Apply a 2 × 2 matrix to the last qubit of ``on``, controlled by the first if there are two.

    The bonds between the two double, to hold a term for each value of the control. Leading axes of
    the tensors, and of the matrix, number separate states.
    """
    turned = matrix[..., None, :, :] @ tensors[on[-1]]
    if len(on) == 1:
        tensors[on[0]] = turned
        return
    low, high = sorted(on)
    for qubit in range(low, high + 1):
        terms = tensors[qubit], turned if qubit == on[1] else tensors[qubit]
        if qubit == on[0]:
            terms = terms[0] * _ONLY_ZERO, terms[1] * _ONLY_ONE
        if low < qubit < high:  # the value passes from the left bond to the right
            zero = np.zeros_like(terms[0])
            terms = np.concatenate([terms[0], zero], -1), np.concatenate([zero, terms[1]], -1)
        tensors[qubit] = np.concatenate(terms, axis=-1 if qubit == low else -3)


def _move_centre(tensors: Tensors, start: int, end: int) -> None:
    for site in range(start, end):
        q, r = np.linalg.qr(tensors[site].reshape(-1, tensors[site].shape[2]))
        tensors[site] = q.reshape(-1, 2, len(r))
        tensors[site + 1] = np.tensordot(r / np.linalg.norm(r), tensors[site + 1], 1)
    for site in range(start, end, -1):
        q, r = np.linalg.qr(tensors[site].reshape(len(tensors[site]), -1).T)
        tensors[site], tensors[site - 1] = q.T.reshape(len(r), 2, -1), tensors[site - 1] @ r.T


def _truncate(tensors: Tensors, start: int, end: int, max_bond: int, cutoff: float) -> float:
    """Move the centre to the left, truncating and normalising. Returns the weight lost."""
    lost = 0.0
    for site in range(start, end, -1):
        left, right, share = split(tensors[site].reshape(len(tensors[site]), -1), max_bond, cutoff)
        tensors[site] = right.reshape(len(right), 2, -1)
        tensors[site - 1] = tensors[site - 1] @ (left / np.linalg.norm(left))
        lost += share
    return lost


def split(matrix: np.ndarray, max_bond: int, cutoff: float) -> tuple[np.ndarray, np.ndarray, float]:
    """A matrix as orthogonal columns times orthonormal rows, and the share of its weight lost."""
    try:
        u, values, rows = np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # the quick algorithm now and then fails to converge
        u, values, rows = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    tails = np.append(np.cumsum((values[::-1] / values[0]) ** 2)[::-1], 0.0)
    kept = max(1, min(max_bond, int((tails > cutoff * tails[0]).sum())))
    return u[:, :kept] * values[:kept], rows[:kept], float(tails[kept] / tails[0])


def compressed(
    tensors: Sequence[np.ndarray], max_bond: int = 2**30, cutoff: float = ROUNDING
) -> tuple[Tensors, float]:
    """The state with unit norm and bonds truncated as by ``run``, and the weight lost.

    Every tensor of the result has orthonormal rows: it is in right-canonical form.
    """
    result, last = list(tensors), len(tensors) - 1
    _move_centre(result, 0, last)
    lost = _truncate(result, last, 0, max_bond, cutoff)
    result[0] = result[0] / np.linalg.norm(result[0])
    return result, min(lost, 1.0)


def from_dense(
    vector: np.ndarray, max_bond: int = 2**30, cutoff: float = ROUNDING
) -> tuple[Tensors, float]:
    """As ``compressed``, of 2ⁿ amplitudes."""
    tensors, rest, lost = list[np.ndarray](), vector.reshape(-1, 1), 0.0
    while len(rest) > 2:
        rest, rows, share = split(rest.reshape(len(rest) // 2, -1), max_bond, cutoff)
        tensors.append(rows.reshape(len(rows), 2, -1))
        lost += share
    return [rest[None] / np.linalg.norm(rest), *tensors[::-1]], min(lost, 1.0)


def from_entries(bits: np.ndarray, values: np.ndarray) -> Tensors:
    """The state with ``values`` at distinct rows of ``bits``. A bond has a place for each tail."""
    tensors, tails = [], np.zeros(len(bits), np.int64)
    for site in reversed(range(bits.shape[1])):
        longer = np.unique(2 * tails + bits[:, site], return_inverse=True)[1] * (site > 0)
        tensor = np.zeros((longer.max() + 1, 2, tails.max() + 1), values.dtype)
        tensor[longer, bits[:, site], tails] = 1 if site else values
        tensors.append(tensor)
        tails = longer
    return tensors[::-1]


def to_dense(tensors: Sequence[np.ndarray]) -> np.ndarray:
    """All amplitudes, from two halves so that nothing is larger than the result."""
    left, right = np.eye(len(tensors[0])), np.eye(tensors[-1].shape[2])
    for tensor in tensors[: len(tensors) // 2]:
        left = np.tensordot(left, tensor, 1).reshape(-1, tensor.shape[2])
    for tensor in tensors[len(tensors) // 2 :][::-1]:
        right = (tensor @ right).reshape(len(tensor), -1)
    return (left @ right).ravel()


def overlap(bra: Sequence[np.ndarray], ket: Sequence[np.ndarray]) -> complex:
    """⟨bra|ket⟩."""
    joined = np.ones((1, 1))
    for upper, lower in zip(bra, ket, strict=True):
        joined = np.tensordot(upper.conj(), np.tensordot(joined, lower, 1), ((0, 1), (0, 1)))
    return complex(joined[0, 0])


def amplitudes(tensors: Sequence[np.ndarray], bits: np.ndarray) -> np.ndarray:
    """The amplitude of each row of ``bits``."""
    rows, every = np.ones((len(bits), 1)), np.arange(len(bits))
    for tensor, column in zip(tensors, bits.T, strict=True):
        rows = np.tensordot(rows, tensor, 1)[every, column]
    return rows[:, 0]


def window_states(tensors: Tensors, size: int) -> Iterator[np.ndarray]:
    """For each ``size`` neighbours of a right-canonical state, rows whose mixture they are in."""
    left = np.ones((1, 1))
    for first in range(len(tensors) - size + 1):
        block = left
        for tensor in tensors[first : first + size]:
            block = np.tensordot(block, tensor, 1)
        yield block.reshape(len(left), 2**size, -1).swapaxes(1, 2).reshape(-1, 2**size)
        left = np.linalg.qr(np.tensordot(left, tensors[first], 1).reshape(2 * len(left), -1))[1]


def sample(tensors: Sequence[np.ndarray], shots: int, rng: np.random.Generator) -> np.ndarray:
    """Outcomes of measuring every qubit, as uint8 bits of shape (shots, qubits)."""
    canonical = list(tensors)
    _move_centre(canonical, len(canonical) - 1, 0)
    bits, every = np.empty((shots, len(tensors)), np.uint8), np.arange(shots)
    rows = np.ones((shots, 1))
    for site, tensor in enumerate(canonical):
        both = np.tensordot(rows, tensor, 1)
        weights = np.einsum("psb,psb->sp", both.conj(), both).real
        bits[:, site] = chosen = (rng.random(shots) * sum(weights) < weights[1]).view(np.uint8)
        rows = both[every, chosen] / np.sqrt(weights[chosen, every])[:, None]
    return bits


def bits_of(indices: Iterable[Any], qubits: int) -> np.ndarray:
    """Whole numbers of any size as uint8 bits of shape (indices, qubits)."""
    size = -(-qubits // 8)
    packed = np.frombuffer(b"".join(int(index).to_bytes(size) for index in indices), np.uint8)
    return np.unpackbits(packed.reshape(-1, size), axis=1)[:, -qubits:]


def indices_of(bits: np.ndarray) -> list[int]:
    """The Python integer that each row of bits spells."""
    return [
        int.from_bytes(row.tobytes()) >> -bits.shape[1] % 8 for row in np.packbits(bits, axis=1)
    ]
