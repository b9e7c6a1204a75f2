"""Paths through a graph of qubits, and gates between qubits that are not neighbours."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from aae.circuits.connectivity import is_complete
from aae_backends.sampler import Edges
from aae_backends.translation.entanglers import elementary
from aae_backends.translation.gates import Gate


class Neighbours:
    """The neighbours of each qubit that has not been removed. A complete graph stores none."""

    def __init__(self, edges: Edges, qubits: int) -> None:
        self.is_complete = is_complete(edges, qubits)
        self._of: dict[int, set[int]] = {qubit: set() for qubit in range(qubits)}
        for a, b in () if self.is_complete else edges:
            self._of[a].add(b)
            self._of[b].add(a)

    def __len__(self) -> int:
        return len(self._of)

    def __iter__(self) -> Iterator[int]:
        return iter(self._of)

    def __getitem__(self, qubit: int) -> set[int]:
        return self._of.keys() - {qubit} if self.is_complete else self._of[qubit]

    def joins(self, a: int, b: int) -> bool:
        return self.is_complete or b in self._of[a]

    def remove(self, qubit: int) -> None:
        for other in self._of.pop(qubit):
            self._of[other].remove(qubit)


def parents_towards(
    neighbours: Neighbours, root: int, without: int | None = None
) -> dict[int, int]:
    """Each qubit that can reach ``root``, the nearest first, and the next qubit on its way."""
    parents, queue = {root: root}, [root]
    for qubit in queue:
        if len(parents) + (without is not None) == len(neighbours):
            break
        further = sorted(neighbours[qubit] - parents.keys() - {without})
        parents.update(dict.fromkeys(further, qubit))
        queue += further
    del parents[root]
    return parents


def path_from(qubit: int, parents: dict[int, int]) -> list[int]:
    """The qubits on the way to the root, which is left out."""
    path = [qubit]
    while parents[path[-1]] in parents:
        path.append(parents[path[-1]])
    return path


def separates(neighbours: Neighbours, qubit: int) -> bool:
    """Whether without this qubit, no connected graph would be left."""
    if len(neighbours[qubit]) < 2:
        return not neighbours[qubit]
    return len(parents_towards(neighbours, min(neighbours[qubit]), qubit)) + 2 < len(neighbours)


def by_parity(name: str, path: Sequence[int], target: int) -> list[Gate]:
    """``cx`` or ``cz``, controlled by the parity of a path that ends beside ``target``."""
    ladder = [Gate("cx", pair) for pair in pairwise(path)]
    return [*ladder, Gate(name, (path[-1], target)), *ladder[::-1]]


def routed(gates: Iterable[Gate], edges: Edges, qubits: int) -> tuple[Gate, ...]:
    """The same unitary on ``edges``. A CNOT at the distance d takes 4 (d − 1)."""
    neighbours, result = Neighbours(edges, qubits), list[Gate]()
    for gate in gates:
        if len(gate.qubits) == 1 or neighbours.joins(*gate.qubits):
            result.append(gate)
            continue
        for part in elementary([gate]):
            if len(part.qubits) == 1:
                result.append(part)
                continue
            control, target = part.qubits
            path = path_from(control, parents_towards(neighbours, target))
            result += by_parity(part.name, path, target) + by_parity(part.name, path[1:], target)
    return tuple(result)
