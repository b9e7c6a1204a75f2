"""The order in which a chain of gates is to run through the qubits, where a graph has a choice.

A chain needs gates across each of its cuts in step with the entanglement there. So the best order
is taken to be that with the least sum of entropies. No bit of an index changes its qubit.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

from aae.circuits.routing import Neighbours
from aae_backends.sampler import Edges

# The sets of qubits with which a chain may begin, of each size, times the amplitudes. That is all
# of them up to 10 qubits, and keeps the choice to a second or two on 16.
_BEAM_TIMES_AMPLITUDES, _NARROWEST_BEAM = 2**19, 16
_QUICK_BEAM = 6  # which keeps the choice within the time of a quick fit


def cut_entropy(state: np.ndarray, side: Sequence[int]) -> float:
    """The Rényi entropy of order 1/2 between the qubits ``side`` of a vector and the others.

    That order weighs the small Schmidt values, on which a good fit spends most of its gates.
    """
    tensor = state.reshape([2] * (len(state).bit_length() - 1))
    matrix = np.moveaxis(tensor, side, range(len(side))).reshape(2 ** len(side), -1)
    matrix = matrix if len(matrix) ** 2 <= len(state) else matrix.T
    weights = np.linalg.eigvalsh(matrix @ matrix.conj().T)
    return 2 * float(np.log(np.sqrt(weights.clip(0)).sum()))


def chain_entropy(state: np.ndarray, order: Sequence[int]) -> float:
    """The sum over the cuts of a chain through the qubits in this order."""
    return sum(cut_entropy(state, order[:cut]) for cut in range(1, len(order)))


def chain_order(state: np.ndarray, edges: Edges, is_quick: bool = False) -> list[int] | None:
    """A path through all qubits with about the least ``chain_entropy``; None if none is found."""
    qubits = len(state).bit_length() - 1
    neighbours = Neighbours(edges, qubits)
    beam = _QUICK_BEAM if is_quick else max(_NARROWEST_BEAM, _BEAM_TIMES_AMPLITUDES // len(state))
    entropy = cache(lambda side: cut_entropy(state, sorted(side)))
    # Of the paths through one set of qubits, only the best to each last qubit can lead on.
    paths: dict[frozenset[int], dict[int, tuple[float, list[int]]]] = {frozenset(): {0: (0.0, [])}}
    for _ in range(qubits):
        kept, paths = sorted(paths.items(), key=lambda each: min(each[1].values()))[:beam], {}
        for passed, ends in kept:
            for qubit in sorted({*neighbours} - passed):
                ways = [
                    way for end, way in ends.items() if not passed or neighbours.joins(end, qubit)
                ]
                if ways:
                    (total, path), side = min(ways), passed | {qubit}
                    paths.setdefault(side, {})[qubit] = total + entropy(side), [*path, qubit]
    return next((min(ends.values())[1] for ends in paths.values()), None)
