"""The layers in which a list of two-qubit gates runs. Compiled, since every move asks."""

from __future__ import annotations

import numpy as np

from aae_backends.native.jit import kernel
from aae_backends.native.lanes import aligned_zeros


@kernel
def earliest(pairs: np.ndarray, qubits: int) -> np.ndarray:
    """For each gate, the first layer in which it can run, counted from 1."""
    reached, layers = aligned_zeros(qubits, np.int64), aligned_zeros(len(pairs), np.int64)
    for k in range(len(pairs)):
        a, b = pairs[k, 0], pairs[k, 1]
        layers[k] = reached[a] = reached[b] = max(reached[a], reached[b]) + 1
    return layers


def depth(pairs: np.ndarray, qubits: int) -> int:
    return int(earliest(pairs, qubits).max(initial=0))


def remaining(pairs: np.ndarray, qubits: int) -> np.ndarray:
    """For each gate, the fewest layers from its own to the end."""
    return earliest(pairs[::-1].copy(), qubits)[::-1].copy()


@kernel
def sites(pairs: np.ndarray, edges: np.ndarray, qubits: int, most: int) -> np.ndarray:
    """Each (position, a, b) at which the longest path through an edge has at most ``most`` gates.

    To be distinct, a site is at the start, or just after a gate that meets its edge.
    """
    tails = aligned_zeros((len(pairs) + 1, qubits), np.int64)
    for k in range(len(pairs) - 1, -1, -1):
        a, b = pairs[k, 0], pairs[k, 1]
        for qubit in range(qubits):
            tails[k, qubit] = tails[k + 1, qubit]
        tails[k, a] = tails[k, b] = max(tails[k, a], tails[k, b]) + 1
    heads, count, c, d = aligned_zeros(qubits, np.int64), 0, 0, 0
    found = aligned_zeros((len(edges) + min(2 * qubits, len(edges)) * len(pairs), 3), np.int64)
    for k in range(len(pairs) + 1):
        if k:
            c, d = pairs[k - 1, 0], pairs[k - 1, 1]
            heads[c] = heads[d] = max(heads[c], heads[d]) + 1
        for edge in range(len(edges)):
            a, b = edges[edge, 0], edges[edge, 1]
            is_new = k == 0 or a in (c, d) or b in (c, d)
            if is_new and max(heads[a], heads[b]) + max(tails[k, a], tails[k, b]) <= most:
                found[count, 0], found[count, 1], found[count, 2] = k, a, b
                count += 1
    return found[:count]
