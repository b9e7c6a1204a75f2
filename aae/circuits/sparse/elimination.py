"""Bring one qubit after another to |0⟩, each in the cheapest way found. The inverse prepares."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from aae.circuits.gates import inverse
from aae.circuits.routing import parents_towards
from aae.circuits.sparse.decoding import formula, linear_terms
from aae.circuits.sparse.entries import Entries
from aae.circuits.sparse.multiplexor import merge
from aae.circuits.synthesis import with_cnots
from aae_backends import mps
from aae_backends.sampler import Edges
from aae_backends.translation.gates import Gate

_CORE = 6  # qubits, on which a fit is quick, and takes about half the CNOTs
_LOOKS = 4  # the qubits for which a way is worked out, where that takes time


@dataclass(frozen=True, eq=False)
class Synthesis:
    """``head`` prepares the state ``core`` on the qubits ``places``, and ``tail`` does the rest."""

    head: list[Gate]
    tail: list[Gate]
    places: list[int]
    core: np.ndarray

    @property
    def gates(self) -> list[Gate]:
        return self.head + self.tail


def synthesise(
    bits: np.ndarray,
    values: np.ndarray,
    edges: Edges,
    rng: np.random.Generator,
    first: int | None = None,
) -> Synthesis:
    """The state with ``values`` at the rows of ``bits``, up to its norm and a global phase.

    A GHZ state takes n − 1 CNOTs and a W state 2n − 3, in few layers where the graph allows. If
    there is a ``first`` qubit, it is prepared before all others, which then only read it.
    """
    entries = Entries(bits, values / np.linalg.norm(values), edges)
    while len(entries.neighbours) > _CORE:
        _free_one(entries, rng, first)
    places, tail = sorted(entries.neighbours), _inverse(entries.gates)
    core = np.zeros(2 ** len(places), values.dtype)
    core[mps.indices_of(entries.bits[:, places])] = entries.values
    entries.gates = []
    while entries.neighbours:
        _free_one(entries, rng, first)
    return Synthesis(_inverse(entries.gates), tail, places, core)


def _inverse(gates: list[Gate]) -> list[Gate]:
    return with_cnots(inverse(gates))


def _free_one(entries: Entries, rng: np.random.Generator, last: int | None) -> None:
    count, ones = len(entries.bits), entries.bits.sum(axis=0, dtype=np.int64)
    rare = np.minimum(ones, count - ones).tolist()  # how often a qubit has its rarer value
    leaves = _leaves(entries, rare, last)
    if constant := [qubit for qubit in leaves if not rare[qubit]]:
        for qubit in constant[: max(1, len(entries.neighbours) - _CORE)]:
            entries.free(qubit)
        return
    if _free_by_a_neighbour(entries, leaves, rare, last):
        return
    cost, qubit, steps = formula(entries, leaves, rng) or (math.inf, leaves[0], [])
    sums = (cnots for leaf in leaves[:_LOOKS] if (cnots := _gathering(entries, leaf, last)))
    shortest = min(sums, key=len, default=[])
    if 0 < len(shortest) < cost:
        for pair in shortest:
            entries.cx(*pair)
        entries.free(shortest[-1][1])
    elif cost < count:
        entries.free(qubit, steps)
    else:
        qubit = min(leaves, key=lambda leaf: len(entries.paired(leaf)[0]))
        merge(entries, qubit, list(parents_towards(entries.neighbours, qubit)))


def _leaves(entries: Entries, rare: list[int], last: int | None) -> list[int]:
    """Qubits without which the others stay connected, those with the fewest layers first."""
    varying = [qubit for qubit in entries.neighbours if rare[qubit]] or list(entries.neighbours)
    middle = varying[len(varying) // 2]
    root = max(varying, key=lambda qubit: (entries.depths[qubit], qubit == middle))
    root = root if last is None else last
    parents = parents_towards(entries.neighbours, root)
    leaves = parents.keys() - parents.values()
    if len(entries.neighbours[root]) < (2 if last is None else 1):
        leaves.add(root)
    return sorted(leaves, key=lambda qubit: (entries.depths[qubit], -qubit))


def _free_by_a_neighbour(
    entries: Entries, leaves: list[int], rare: list[int], last: int | None
) -> bool:
    """Free a leaf in one or two CNOTs if a neighbour allows that, and say whether one did."""
    columns = np.packbits(entries.bits ^ entries.bits[0], axis=0).T.copy()

    def odd_row(qubit: int) -> np.ndarray:
        column = entries.bits[:, qubit]
        return entries.bits[column.argmax() if column.sum() == 1 else column.argmin()]

    for leaf in leaves:
        for other in sorted(entries.neighbours[leaf], key=lambda q: (entries.depths[q], q)):
            if not rare[other]:  # move to it
                entries.cx(leaf, other)
            elif rare[other] != rare[leaf]:
                continue
            elif columns[other].tobytes() != columns[leaf].tobytes():
                if rare[leaf] > 1 or other == last or (odd_row(leaf) != odd_row(other)).sum() != 2:
                    continue
                entries.cx(leaf, other)  # as in a W state: the two entries now differ in the leaf
                merge(entries, leaf, [other])
                return True
            entries.free(leaf, [("cx", [other])])
            return True
    return False


def _gathering(entries: Entries, qubit: int, last: int | None) -> list[tuple[int, int]]:
    """CNOTs that sum nearby qubits into this one and leave it constant; none if no sum does.

    They run along shortest paths, and are not undone: any qubit but ``last`` may change.
    """
    parents = parents_towards(entries.neighbours, qubit, last)
    holders = set(linear_terms(entries, qubit, list(parents)) or ())
    cnots = []
    for child, parent in reversed(parents.items()):
        if child in holders:
            if parent != qubit and parent not in holders:  # its own bit must cancel
                cnots.append((parent, child))
            cnots.append((child, parent))
            holders.add(parent)
    return cnots
