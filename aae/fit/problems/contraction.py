"""The overlap of a circuit on a line with a matrix product state, taken one qubit at a time.

A CZ is the sum, over a bit b, of |b⟩⟨b| on its first qubit times Zᵇ on its second. So all that
lies to one side of a cut is an *environment*: a matrix with a row for each value of the bits of
the CZs across the cut, the earliest most significant, and a column for each value of the bond.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from aae_backends.native.jit import inline, kernel


class Chain(NamedTuple):
    """The conjugated tensors, flat: qubit q has (2, left, right) from ``entries[places[q]]``."""

    entries: np.ndarray
    places: np.ndarray
    bonds: np.ndarray

    @classmethod
    def of(cls, tensors: list[np.ndarray], dtype: Any) -> Chain:
        flat = [tensor.conj().swapaxes(0, 1).ravel() for tensor in tensors]
        bonds = np.array([*map(len, tensors), 1])
        return cls(np.concatenate(flat).astype(dtype), np.cumsum([0, *map(len, flat)]), bonds)


class Wires(NamedTuple):
    """A circuit's rotations, qubit by qubit: those of q are ``starts[q]`` to ``starts[q + 1]``.

    Each but a qubit's first follows a CZ, which ``is_left`` if it joins the qubit before.
    """

    starts: np.ndarray
    is_left: np.ndarray


@inline
def _tensor(chain: Chain, qubit: int) -> np.ndarray:
    entries = chain.entries[chain.places[qubit] : chain.places[qubit + 1]]
    return entries.reshape(2, chain.bonds[qubit], chain.bonds[qubit + 1])


@kernel
def _along(wires: Wires, matrices: np.ndarray, qubit: int, left: np.ndarray) -> list[np.ndarray]:
    """The qubit's state after each of its rotations, joined to the environment on its left.

    A state's axes are the qubit's value, the bits of its CZs to the right so far, and the rest.
    """
    first, flat = wires.starts[qubit], left.ravel()
    state = np.empty((2, 1, len(flat)), left.dtype)
    for s in range(2):
        for j in range(len(flat)):
            state[s, 0, j] = matrices[first, s, 0] * flat[j]
    states = [state]
    for row in range(first + 1, wires.starts[qubit + 1]):
        p, q = matrices[row, 0, 0], matrices[row, 0, 1]
        r, t = matrices[row, 1, 0], matrices[row, 1, 1]
        old, (_, outer, inner) = states[-1], states[-1].shape
        if wires.is_left[row]:
            half = inner // 2
            new = np.empty((2, outer, half), left.dtype)
            for i in range(outer):
                x0, x1, y0, y1 = (
                    old[0, i, :half],
                    old[0, i, half:],
                    old[1, i, :half],
                    old[1, i, half:],
                )
                for j in range(half):
                    zero, one = x0[j] + x1[j], y0[j] - y1[j]
                    new[0, i, j], new[1, i, j] = p * zero + q * one, r * zero + t * one
        else:
            new = np.empty((2, 2 * outer, inner), left.dtype)
            for i in range(outer):
                for j in range(inner):
                    new[0, 2 * i, j], new[1, 2 * i, j] = p * old[0, i, j], r * old[0, i, j]
                for j in range(inner):
                    new[0, 2 * i + 1, j], new[1, 2 * i + 1, j] = q * old[1, i, j], t * old[1, i, j]
        states.append(new)
    return states


@kernel
def _rightwards(chain: Chain, wires: Wires, matrices: Any, qubit: int, left: Any) -> np.ndarray:
    """The environment on the left of the next qubit."""
    state, tensor = _along(wires, matrices, qubit, left)[-1], _tensor(chain, qubit)
    shape = state.shape[1], tensor.shape[2]
    result, other = np.empty(shape, left.dtype), np.empty(shape, left.dtype)
    np.dot(state[0], tensor[0], result)
    np.dot(state[1], tensor[1], other)
    for i in range(shape[0]):
        for j in range(shape[1]):
            result[i, j] += other[i, j]
    return result


@kernel
def _leftwards(
    chain: Chain, wires: Wires, matrices: Any, qubit: int, left: Any, right: Any, slopes: Any
) -> np.ndarray:
    """The environment on the right of the qubit before.

    ``slopes[row]`` gets the overlap's derivatives by the entries of that rotation's matrix. After
    a CZ to the left, its first axis splits them by that CZ's bit, and otherwise it is summed.
    """
    states, tensor = _along(wires, matrices, qubit, left), _tensor(chain, qubit)
    back, first = np.empty(states[-1].shape, left.dtype), wires.starts[qubit]
    for s in range(2):
        np.dot(right, tensor[s].T, back[s])
    for row in range(wires.starts[qubit + 1] - 1, first, -1):
        p, q = matrices[row, 0, 0], matrices[row, 0, 1]
        r, t = matrices[row, 1, 0], matrices[row, 1, 1]
        old = states[row - first - 1]
        new, (_, outer, inner) = np.empty(old.shape, left.dtype), old.shape
        for bit in range(2):
            a = b = c = d = 0 * p
            if wires.is_left[row]:
                half, sign = inner // 2, 1 - 2 * bit
                for i in range(outer):
                    x, y = old[0, i, bit * half :], old[1, i, bit * half :]
                    u, v = new[0, i, bit * half :], new[1, i, bit * half :]
                    for j in range(half):
                        zero, one = back[0, i, j], back[1, i, j]
                        a, b, c, d = (
                            a + zero * x[j],
                            b + zero * y[j],
                            c + one * x[j],
                            d + one * y[j],
                        )
                        u[j], v[j] = p * zero + r * one, sign * (q * zero + t * one)
                b, d = sign * b, sign * d
            else:
                upper, lower = matrices[row, 0, bit], matrices[row, 1, bit]
                for i in range(outer):
                    for j in range(inner):
                        zero, one = back[0, 2 * i + bit, j], back[1, 2 * i + bit, j]
                        a, c = a + zero * old[bit, i, j], c + one * old[bit, i, j]
                        new[bit, i, j] = upper * zero + lower * one
                if bit:
                    a, b, c, d = b, a, d, c
            slopes[row, bit, 0, 0], slopes[row, bit, 0, 1] = a, b
            slopes[row, bit, 1, 0], slopes[row, bit, 1, 1] = c, d
        back = new
    flat, result = left.ravel(), np.empty(left.size, left.dtype)
    a = c = 0 * flat[0]
    for j in range(len(flat)):
        a, c = a + back[0, 0, j] * flat[j], c + back[1, 0, j] * flat[j]
        result[j] = matrices[first, 0, 0] * back[0, 0, j] + matrices[first, 1, 0] * back[1, 0, j]
    for k in range(8):
        slopes[first, k >> 2, k >> 1 & 1, k & 1] = 0
    slopes[first, 0, 0, 0], slopes[first, 0, 1, 0] = a, c
    return result.reshape(left.shape)


@kernel
def _there_and_back(
    chain: Chain, wires: Wires, matrices: Any, stretch: Any, left: Any, right: Any, slopes: Any
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The environments from ``start`` up to the cut ``there``, and from the cut ``back`` down.

    Python enters only here, since every entry is compiled anew with all that it calls.
    """
    (start, there, back), lefts, rights = stretch, [left], [right]
    for qubit in range(start, there):
        lefts.append(_rightwards(chain, wires, matrices, qubit, lefts[-1]))
    for qubit in range(back - 1, start - 1, -1):
        left = lefts[qubit - start]
        rights.append(_leftwards(chain, wires, matrices, qubit, left, rights[-1], slopes))
    return lefts, rights


def sweep(
    chain: Chain, wires: Wires, matrices: Any, end: Any, slopes: Any
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Both environments at each cut. ``end`` is the 1 × 1 environment beyond either end."""
    qubits = len(chain.bonds) - 1
    lefts, rights = _there_and_back(chain, wires, matrices, (0, qubits, qubits), end, end, slopes)
    return lefts, rights[::-1]


def across(
    chain: Chain, wires: Wires, matrices: Any, qubit: int, left: Any, right: Any, slopes: Any
) -> np.ndarray:
    """Carry ``right`` across one qubit to its left, or with None for it, ``left`` to its right."""
    if right is None:
        stretch = qubit, qubit + 1, qubit
        return _there_and_back(chain, wires, matrices, stretch, left, left, slopes)[0][1]
    stretch = qubit, qubit, qubit + 1
    return _there_and_back(chain, wires, matrices, stretch, left, right, slopes)[1][1]
