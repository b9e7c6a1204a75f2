"""The requests of one ``run``, and what the journal holds of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from aae_backends.chips.circuit import ChipCircuit
from aae_backends.chips.limits import Binding, Limits, wanted_shots
from aae_backends.hardware import format_1
from aae_backends.hardware.journal import Entry, Journal, Part, Position, Tally
from aae_backends.sampler import Request
from aae_backends.storage import checksum
from aae_backends.translation.template import Slot, template_of

_DIGITS = 8  # of an angle; the last bits of a resumed run's arithmetic must not matter


class Call(NamedTuple):
    """The requests that share a position, by their indices, with a hash of their content."""

    position: Position
    batch: str
    indices: list[int]


def calls_of(requests: Sequence[Request], default: Position, device: str) -> list[Call]:
    indices: dict[Position, list[int]] = {}
    for index, request in enumerate(requests):
        indices.setdefault(request.position or default, []).append(index)
    return [
        Call(position, checksum([device, *(_content(requests[i]) for i in own)])[:32], own)
        for position, own in indices.items()
    ]


def _content(request: Request) -> list[Any]:
    def plain(angle: Any) -> Any:
        if isinstance(angle, Slot):
            return [angle.column]
        return None if angle is None else round(float(angle), _DIGITS) + 0.0

    template = template_of(request)
    gates = [(name, wires, plain(angle)) for name, wires, angle in template.gates]
    angles = template.angles(request).round(_DIGITS) + 0.0
    return [
        template.width,
        gates,
        template.measured,
        request.shots,
        request.suppress_errors,
        angles,
    ]


class Delivery:
    """The shots that calls want, and those that they have. A job may hold shots of several calls.

    ``indices`` finds a request by the name that the journal has for it.
    """

    def __init__(
        self,
        requests: Sequence[Request],
        calls: Sequence[Call],
        journal: Journal,
        device: str,
        limits: Limits,
    ) -> None:
        self.requests, self.calls, self._journal = requests, calls, journal
        self._names = {
            index: (call.position, call.batch, number)
            for call in calls
            for number, index in enumerate(call.indices)
        }
        self.indices = {name: index for index, name in self._names.items()}
        for call in calls:
            old = [entry for entry in journal.at(call.position) if entry.hashes]
            own = [requests[index] for index in call.indices]
            for entry in format_1.with_parts(old, own, call.batch, device, limits) if old else ():
                journal.hold(entry)

    def part(self, index: int, rows: Sequence[int], program: ChipCircuit) -> Part:
        """The record of these executions."""
        sites = program.patch.sites
        measured = tuple(sites[wire] for wire in program.measured)
        return Part(*self._names[index], tuple(rows), sites, program.patch.edges, measured)

    def entries(self, calls: Sequence[Call] | None = None) -> list[Entry]:
        """The jobs that hold shots of these calls, oldest first."""
        found = {
            entry.number: entry
            for call in calls or self.calls
            for entry in self._journal.at(call.position)
            if any((part.position, part.batch) == call[:2] for part in entry.parts)
        }
        return [found[number] for number in sorted(found)]

    def tallies(self) -> dict[Binding, Counter[int]]:
        """The shots that have been collected."""
        tallies = {binding: Counter[int]() for binding in wanted_shots(self.requests)}
        for binding, _, _, tally in self._executions():
            tallies[binding].update(tally or {})
        return tallies

    def missing(self) -> dict[Binding, int]:
        """The shots that are neither collected nor on their way."""
        short = wanted_shots(self.requests)
        for binding, _, shots, _ in self._executions():
            short[binding] -= shots
        return {binding: shots for binding, shots in short.items() if shots > 0}

    def shots_by_part(self) -> Iterator[tuple[int, Part, int]]:
        """For each execution with shots collected or on their way: its request, part and shots."""
        return ((index, part, shots) for (index, _), part, shots, _ in self._executions() if shots)

    def _executions(self) -> Iterator[tuple[Binding, Part, int, Tally | None]]:
        """Each with the shots that it has delivered, or while it is open those that it will."""
        for entry in self.entries():
            ordered = entry.shots // entry.executions
            for place, (part, row) in enumerate((p, row) for p in entry.parts for row in p.rows):
                if (index := self.indices.get(part.name)) is not None:
                    tally = None if entry.counts is None else entry.counts[place]
                    shots = ordered if tally is None else sum(tally.values())
                    yield (index, row), part, shots, tally
