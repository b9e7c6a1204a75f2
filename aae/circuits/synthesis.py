"""Exact state preparation by multiplexed rotations (Möttönen et al., 2004): the fit's ceiling."""

from __future__ import annotations

from collections.abc import Iterator

import networkx as nx
import numpy as np

from aae.circuits.bases import transform
from aae_backends.sampler import Edges
from aae_backends.translation.gates import Gate

Paths = dict[int, dict[int, list[int]]]


def _paths(edges: Edges) -> Paths:
    return dict(nx.all_pairs_shortest_path(nx.Graph(edges)))


def _routed_cnot(path: list[int]) -> list[Gate]:
    """Two ladders add up the path's bits, with and without the first. Their sum is that bit."""

    def ladder(qubits: list[int]) -> list[Gate]:
        down = [Gate("cx", pair) for pair in zip(qubits, qubits[1:], strict=False)]
        return down + down[-2::-1]

    return ladder(path) + ladder(path[1:])


def _multiplexer(name: str, angles: np.ndarray, paths: Paths) -> Iterator[Gate]:
    """Rotate qubit k by ``angles[x]``, where x is the value of the k qubits before it.

    The Gray code's last CNOT is left out, so the qubit is also flipped where qubit 0 is 1.
    """
    k = len(angles).bit_length() - 1
    spectrum = transform(angles, "X" * k) / len(angles) ** 0.5
    for step in range(len(angles)):
        if step:
            yield from _routed_cnot(paths[k - (step & -step).bit_length()][k])
        yield Gate(name, (k,), float(spectrum[step ^ step >> 1]))


def exact_gates(target: np.ndarray, edges: Edges) -> list[Gate]:
    """The target up to a global phase. Real data takes 2ⁿ − n − 1 CNOTs before routing."""
    paths, gates = _paths(edges), list[Gate]()
    state = target
    while len(state) > 1:
        pairs = state.reshape(-1, 2).copy()
        half = len(pairs) // 2 if len(pairs) > 1 else 1
        stage = []
        if np.iscomplexobj(pairs):
            pairs[half:] = pairs[half:, ::-1]
            phases = np.angle(pairs)
            stage = list(_multiplexer("rz", phases[:, 1] - phases[:, 0], paths))
            common, pairs = np.exp(1j * phases.mean(axis=1)), np.abs(pairs)
        else:
            common = np.ones(len(pairs))
        pairs[half:] = pairs[half:, ::-1]
        gates[:0] = [*_multiplexer("ry", 2 * np.arctan2(pairs[:, 1], pairs[:, 0]), paths), *stage]
        state = np.hypot(*pairs.T) * common
    return gates


def exact_cost(qubits: int, edges: Edges, is_complex: bool) -> int:
    """The CNOTs of ``exact_gates``, without building them."""
    paths = _paths(edges)
    uses = ((2**control, paths[control][k]) for k in range(qubits) for control in range(k))
    return (1 + is_complex) * sum(times * len(_routed_cnot(path)) for times, path in uses)
