"""CNOTs between neighbours that give two registers the same outcome."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from aae.circuits.routing import Neighbours, parents_towards, path_from, separates
from aae_backends.sampler import Edges
from aae_backends.translation.gates import Gate


class Copying(NamedTuple):
    """``gates`` take the outcome ``origins[k]`` of the qubits ``sources`` to k in both registers.

    The other qubits start in |0⟩, and the sources are connected among themselves.
    """

    sources: tuple[int, ...]
    origins: np.ndarray
    gates: tuple[Gate, ...]


@cache
def copying(first: int, second: int, edges: Edges) -> Copying:
    """The CNOTs that copy one register to another. If the first is wider, its last qubits stay 0.

    It is found backwards. Any set of qubits whose bits always sum to 0 can be gathered into one of
    them, which is then free, and the set that takes the fewest CNOTs goes first.

    The first register is freed first, and every CNOT points towards it. So a qubit of the second
    waits after a gate that it controlled. A target would wait between the two pulses that make a
    CZ a CNOT, where dephasing flips its bit.
    """
    outcomes = np.arange(2**second)
    bits = [outcomes >> (second - 1 - q) & 1 for q in range(second)]
    bits = [*bits, *[0 * outcomes] * (first - second), *bits]
    even = [frozenset[int]()]
    for q in range(first):
        even += [qubits | ({q, first + q} if q < second else {q}) for qubits in even]
    neighbours, pairs = Neighbours(edges, first + second), list[tuple[int, int]]()
    while len(neighbours) > second:
        ends = [q for q in neighbours if not separates(neighbours, q)]
        options = (
            (end, _gathering(qubits, end, neighbours))
            for qubits in even[1:]
            for end in ends
            if end in qubits
        )
        freed, gathering = min(options, key=lambda option: (option[0] >= first, len(option[1])))
        for control, target in gathering:
            bits[target] = bits[target] ^ bits[control]
            even = [qubits ^ {control} if target in qubits else qubits for qubits in even]
        even = [qubits for qubits in even if freed not in qubits]
        neighbours.remove(freed)
        pairs += gathering
    sources = tuple(neighbours)
    origins = sum(bits[q] << place for place, q in enumerate(reversed(sources)))
    return Copying(sources, np.asarray(origins), tuple(Gate("cx", pair) for pair in pairs[::-1]))


def _gathering(qubits: frozenset[int], end: int, neighbours: Neighbours) -> list[tuple[int, int]]:
    """The CNOTs, as (control, target), after which ``end`` holds the sum of the qubits' bits."""
    parents = parents_towards(neighbours, end)
    tree = {q for qubit in qubits - {end} for q in path_from(qubit, parents)}
    outwards = [(qubit, parent) for qubit, parent in parents.items() if qubit in tree]
    return [pair for pair in outwards if pair[0] not in qubits] + outwards[::-1]
