"""A processor's calibration, and its best qubits for a circuit of a given width."""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from aae_backends.chips.gatesets import GateSet
from aae_backends.errors import InputError
from aae_backends.sampler import Edges

BROKEN = 0.25  # vendors mark a dead qubit or coupler with an error of 0.5 or 1
_BEAM = 1000
# How often a shallow ansatz uses a coupler and a qubit, for each readout.
_GATES_PER_COUPLER, _PULSES_PER_QUBIT = 3, 6


@dataclass(frozen=True)
class Patch:
    """Wire i is the physical qubit ``sites[i]``. Each edge has the native gate's direction."""

    sites: tuple[int, ...]
    edges: Edges
    gates: GateSet

    @property
    def coupling(self) -> Edges:
        return tuple(sorted({(min(edge), max(edge)) for edge in self.edges}))


@dataclass(frozen=True, eq=False)
class Chip:
    """Gate errors are average infidelities. A readout error is P(1 | 0), P(0 | 1).

    ``two_qubit_errors`` has one key for each coupler, in the direction of its native gate.
    """

    gates: GateSet
    one_qubit_errors: Mapping[int, float]
    two_qubit_errors: Mapping[tuple[int, int], float]
    readout_errors: Mapping[int, tuple[float, float]]

    def patch(self, sites: tuple[int, ...]) -> Patch:
        """These qubits, with every working coupler among them."""
        wire = {site: index for index, site in enumerate(sites)}
        edges = [
            (wire[a], wire[b])
            for (a, b), error in self.two_qubit_errors.items()
            if a in wire and b in wire and error < BROKEN
        ]
        return Patch(sites, tuple(sorted(edges)), self.gates)

    @cached_property
    def qubit_costs(self) -> dict[int, float]:
        """The error that each working qubit adds to a typical circuit."""
        return {
            site: _PULSES_PER_QUBIT * error + sum(self.readout_errors[site]) / 2
            for site, error in self.one_qubit_errors.items()
            if max(error, sum(self.readout_errors[site]) / 2) < BROKEN
        }

    @cached_property
    def neighbours(self) -> dict[int, dict[int, float]]:
        """The error that each working coupler adds to a typical circuit, from either end."""
        neighbours: dict[int, dict[int, float]] = {site: {} for site in self.qubit_costs}
        for (a, b), error in self.two_qubit_errors.items():
            if error < BROKEN and a in neighbours and b in neighbours:
                neighbours[a][b] = neighbours[b][a] = _GATES_PER_COUPLER * error
        return neighbours


@lru_cache(256)
def best_patch(chip: Chip, width: int) -> Patch:
    """The path of ``width`` qubits with the least error; failing that, any connected patch.

    Among equally good paths, the one with the most couplers between its qubits wins.
    """
    sites = _search(chip, width, path=True) or _search(chip, width, path=False)
    if not sites:
        raise InputError(
            f"The circuit needs {width} connected qubits, which this device, with "
            f"{len(chip.qubit_costs)} working qubits, does not have. Use a larger device."
        )
    return chip.patch(sites)


_Candidate = tuple[float, int, tuple[int, ...]]  # error, minus the number of couplers, sites


def _search(chip: Chip, width: int, path: bool) -> tuple[int, ...] | None:
    def grown(error: float, couplers: int, sites: tuple[int, ...]) -> Iterator[_Candidate]:
        for end in sites[-1:] if path else sites:
            for site, coupler_error in chip.neighbours[end].items():
                if site not in sites:
                    total = round(error + coupler_error + chip.qubit_costs[site], 12)
                    links = len(chip.neighbours[site].keys() & sites)
                    yield total, couplers - links, (*sites, site)

    if not 0 < width <= len(chip.qubit_costs):
        return None
    beam: list[_Candidate] = [(cost, 0, (site,)) for site, cost in chip.qubit_costs.items()]
    # On a densely coupled chip there are no dead ends, so a narrow beam is enough.
    degree = max(4, *map(len, chip.neighbours.values()))
    size = max(10, _BEAM * 16 // degree**2)
    for _ in range(width - 1):
        beam = heapq.nsmallest(size, (longer for entry in beam for longer in grown(*entry)))
    return min(beam)[2] if beam else None
