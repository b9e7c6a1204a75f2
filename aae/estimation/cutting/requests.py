"""A request for a wide circuit, as requests for its fragments."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, product
from typing import Any

import cirq
import networkx as nx
import numpy as np
import sympy

from aae.circuits.gates import Gate, circuit_of
from aae.estimation.cutting.counts import PREPARED, FragmentCounts, RebuiltCounts
from aae.estimation.cutting.cuts import Cuts, Fragment, Segment, cheapest_cuts, layers_of
from aae_backends.caching import per_circuit
from aae_backends.counts import Counts
from aae_backends.sampler import Request
from aae_backends.translation.template import Slot, Template, template_of

logger = logging.getLogger(__name__)

# The angles of Rx and then Rz that prepare each state; of Rz and then Rx that turn X, Y and Z to Z.
_PREPARING = [(np.arccos(z), np.arctan2(x, -y)) for x, y, z in PREPARED]
_READING = [(np.pi / 2, np.pi / 2), (0.0, np.pi / 2), (0.0, 0.0)]

Rebuild = Callable[[Sequence[Counts]], list[Counts]]


@dataclass(frozen=True, eq=False)
class Cutting:
    """Turns circuits of more than ``max_width`` qubits into fragments.

    Every setting of a fragment gets the shots that were asked for. ``seen`` has, in words, the
    fragments' widths, the cuts and the overhead of each cutting so far.
    """

    max_width: int
    seen: list[tuple[str, str, str]] = field(default_factory=list)

    def check(self, gates: Iterable[Sequence[int]], qubits: int) -> None:
        """Refuse gates on these wires if they are hopeless to cut."""
        cheapest_cuts(gates, qubits, self.max_width).check(self.max_width)

    def split(self, requests: Sequence[Request]) -> tuple[list[Request], Rebuild]:
        """The requests that the device is sent, and how their counts answer these."""
        narrow, plans = list[Request](), list[tuple["_FragmentCircuit", ...]]()
        for request in requests:
            if len(request.register) <= self.max_width:
                narrow.append(request)
                plans.append(())
                continue
            template = template_of(request)
            self._note(_cuts(request.circuit, template, self.max_width))
            plans.append(_circuits(request.circuit, template, self.max_width))
            angles = template.angles(request)
            narrow += [each.request(request, angles) for each in plans[-1]]

        def rebuild(counts: Sequence[Counts]) -> list[Counts]:
            left = iter(counts)
            return [
                _rebuilt(request, plan, list(islice(left, len(plan)))) if plan else next(left)
                for request, plan in zip(requests, plans, strict=True)
            ]

        return narrow, rebuild

    def _note(self, cuts: Cuts) -> None:
        """Refuse a hopeless cutting, and announce any other once."""
        cuts.check(self.max_width)
        widths = sorted((len(each.segments) for each in cuts.fragments), reverse=True)
        words = " + ".join(map(str, widths)), str(len(cuts)), f"{cuts.overhead:,} × the shots"
        if words not in self.seen:
            self.seen.append(words)
            logger.info("Fragments of %s qubits; cuts: %s; overhead: %s.", *words)


@dataclass(frozen=True, eq=False)
class _FragmentCircuit:
    """A fragment's gates. Its symbols take the wide template's ``slots``, and then a setting.

    ``wires`` are those of the wide circuit that end in it.
    """

    fragment: Fragment
    circuit: cirq.FrozenCircuit
    symbols: tuple[str, ...]
    slots: list[int]
    settings: np.ndarray
    measured: tuple[cirq.Qid, ...]
    wires: tuple[int, ...]

    def request(self, wide: Request, angles: np.ndarray) -> Request:
        own = np.repeat(angles[:, self.slots], len(self.settings), axis=0)
        values = np.hstack([own, np.tile(self.settings, (len(angles), 1))])
        return replace(
            wide, circuit=self.circuit, symbols=self.symbols, values=values, qubits=self.measured
        )


def _rebuilt(wide: Request, plan: Sequence[_FragmentCircuit], counts: list[Counts]) -> Counts:
    fragments = []
    for each, own in zip(plan, counts, strict=True):
        read = tuple(following for _, following in each.fragment.read)
        qubits = tuple(wide.register[wire] for wire in each.wires)
        fragments.append(FragmentCounts(own, each.fragment.prepared, read, qubits))
    if len(wide.qubits) < len(wide.register):
        fragments = [each.marginal(wide.qubits) for each in fragments]
    return RebuiltCounts.of(fragments, wide.qubits)


@per_circuit
def _cuts(circuit: cirq.FrozenCircuit, template: Template, max_width: int) -> Cuts:
    return cheapest_cuts((gate.qubits for gate in template.gates), template.width, max_width)


@per_circuit
def _circuits(
    circuit: cirq.FrozenCircuit, template: Template, max_width: int
) -> tuple[_FragmentCircuit, ...]:
    fragments = _cuts(circuit, template, max_width).fragments
    homes = {segment: each for each in fragments for segment in each.segments}
    gates: dict[Fragment, list[Gate]] = {each: [] for each in fragments}
    now = {wire: (wire, 0) for wire in range(template.width)}
    layers = layers_of(gate.qubits for gate in template.gates)
    for gate, layer in zip(template.gates, layers, strict=True):
        now |= {wire: (wire, layer) for wire in gate.qubits if (wire, layer) in homes}
        segments = tuple(now[wire] for wire in gate.qubits)
        gates[homes[segments[0]]].append(gate._replace(qubits=segments))
    return tuple(_circuit(each, gates[each]) for each in fragments)


def _circuit(fragment: Fragment, gates: list[Gate]) -> _FragmentCircuit:
    """A fragment's circuit, from gates that act on segments and have the wide template's slots."""
    ending = [segment for segment, _ in fragment.read]
    symbols: dict[Any, sympy.Symbol] = {}

    def symbol(key: Any) -> sympy.Symbol:
        return symbols.setdefault(key, sympy.Symbol(f"a{len(symbols)}"))

    def turns(segments: Sequence[Segment], *names: str) -> list[Gate]:
        return [Gate(name, (s,), symbol((s, name, names))) for s in segments for name in names]

    body = [g._replace(angle=symbol(g.angle)) if isinstance(g.angle, Slot) else g for g in gates]
    slots = [slot.column for slot in symbols]
    body = turns(fragment.prepared, "rx", "rz") + body + turns(ending, "rz", "rx")
    place = _along_a_line(fragment.segments, gates).index
    circuit = circuit_of(gate._replace(qubits=tuple(map(place, gate.qubits))) for gate in body)
    choices = product(*[_PREPARING] * len(fragment.prepared), *[_READING] * len(ending))
    last = [segment for segment in fragment.segments if segment not in ending]
    return _FragmentCircuit(
        fragment,
        circuit.freeze(),
        tuple(map(str, symbols.values())),
        slots,
        np.array([np.ravel(setting) for setting in choices]),
        tuple(cirq.LineQubit(place(segment)) for segment in ending + last),
        tuple(wire for wire, _ in last),
    )


def _along_a_line(segments: Sequence[Segment], gates: Sequence[Gate]) -> list[Segment]:
    """The segments in the order that needs less routing: by wire, or by Cuthill and McKee."""
    pairs = [gate.qubits for gate in gates if gate.qubits[1:]]
    graph = nx.empty_graph(segments)
    graph.add_edges_from(pairs)
    orders = list(segments), list(nx.utils.cuthill_mckee_ordering(graph))
    return min(
        orders, key=lambda order: sum(abs(order.index(a) - order.index(b)) for a, b in pairs)
    )
