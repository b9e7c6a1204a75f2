"""Which pairs of qubits may share a gate."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, cycle, islice
from numbers import Integral
from typing import Any, cast

from aae_backends.errors import InputError
from aae_backends.sampler import Edges

NAMES = ("line", "ring", "all")
_LISTED_UP_TO = 64  # qubits of a complete graph; the pairs of 10,000 would fill several gigabytes


@dataclass(frozen=True)
class _AllPairs(Collection[tuple[int, int]]):
    """The edges of a complete graph, which are made as they are read."""

    qubits: int

    def __len__(self) -> int:
        return self.qubits * (self.qubits - 1) // 2

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return combinations(range(self.qubits), 2)

    def __contains__(self, edge: Any) -> bool:
        return bool(0 <= edge[0] < edge[1] < self.qubits)


def all_pairs(qubits: int) -> Edges:
    return cast(Edges, _AllPairs(qubits)) if qubits > _LISTED_UP_TO else tuple(_AllPairs(qubits))


def is_complete(edges: Edges, qubits: int) -> bool:
    return len(edges) == qubits * (qubits - 1) // 2


def line(qubits: int) -> Edges:
    return tuple((q, q + 1) for q in range(qubits - 1))


def parse(connectivity: Any) -> str | Edges | None:
    """Check a name or a list of pairs, before the number of qubits is known."""
    if connectivity is None or (isinstance(connectivity, str) and connectivity in NAMES):
        return connectivity
    try:
        pairs = [tuple(pair) for pair in getattr(connectivity, "edges", connectivity)]
        if pairs and all(
            a != b and min(a, b) >= 0 and isinstance(a, Integral) and isinstance(b, Integral)
            for a, b in pairs
        ):
            return tuple(sorted({(int(min(pair)), int(max(pair))) for pair in pairs}))
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"connectivity must be one of {', '.join(NAMES)}, or pairs of qubit numbers such as "
        f"[[0,1],[1,2]], not {connectivity!r}."
    )


def edges_of(connectivity: str | Edges | None, qubits: int) -> Edges:
    """The edges among qubits 0 … n−1. A given graph may be larger, but must connect them."""
    if connectivity is None or connectivity == "line":
        return line(qubits)
    if connectivity == "ring":
        return line(qubits) + (((0, qubits - 1),) if qubits > 2 else ())
    if isinstance(connectivity, str):
        return all_pairs(qubits)
    edges = restricted(connectivity, range(qubits))
    if not is_connected(edges, qubits):
        raise InputError(
            f"The data needs the qubits 0 to {qubits - 1}, and connectivity does not link them "
            "all among themselves. Add the missing pairs."
        )
    return edges


def restricted(edges: Iterable[tuple[int, int]], kept: Sequence[int]) -> Edges:
    """The edges within ``kept``, renumbered by position in it."""
    if isinstance(edges, _AllPairs):
        return all_pairs(len(kept))
    place = {qubit: position for position, qubit in enumerate(kept)}
    pairs = ((place[a], place[b]) for a, b in edges if a in place and b in place)
    return tuple(sorted({(min(pair), max(pair)) for pair in pairs}))


def spanning_tree(edges: Edges, qubits: int) -> Edges:
    """Edges that span each connected part, preferring those of the line."""
    if isinstance(edges, _AllPairs):
        return line(qubits)
    part = list(range(qubits))
    tree = []
    for a, b in sorted(edges, key=lambda edge: (edge[1] - edge[0], edge)):
        if part[a] != part[b]:
            part = [part[a] if label == part[b] else label for label in part]
            tree.append((a, b))
    return tuple(tree)


def is_connected(edges: Edges, qubits: int) -> bool:
    return len(spanning_tree(edges, qubits)) == qubits - 1


def rounds(edges: Edges) -> list[Edges]:
    """The edges in groups that share no qubit. On a line: (0,1), (2,3), …, then (1,2), (3,4), …."""
    groups: list[list[tuple[int, int]]] = []
    for edge in sorted(edges):
        free = (group for group in groups if not any(set(edge) & set(other) for other in group))
        if (group := next(free, None)) is None:
            groups.append(group := [])
        group.append(edge)
    return [tuple(group) for group in groups]


def brick_pairs(groups: list[Edges], gates: int, depth: int | None = None) -> Edges:
    """The edges of one group after another, in a cycle, up to so many edges and groups."""
    return tuple(islice((edge for group in islice(cycle(groups), depth) for edge in group), gates))


def two_qubit_gates(gates: Iterable[Any]) -> int:
    """How many gates of a gate list act on two qubits."""
    return sum(len(gate.qubits) == 2 for gate in gates)


def two_qubit_depth(gates: Iterable[Any]) -> int:
    """The layers of a gate list's two-qubit gates, if each runs as early as it can."""
    reached: dict[Any, int] = {}
    for gate in gates:
        if len(gate.qubits) == 2:
            a, b = gate.qubits
            reached[a] = reached[b] = max(reached.get(a, 0), reached.get(b, 0)) + 1
    return max(reached.values(), default=0)
