"""A processor's calibration, and its best qubits for a circuit of a given width."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from statistics import median

from aae_backends.chips.calibration import Calibration, Coupler, Qubit, Schedule
from aae_backends.chips.gatesets import GateSet
from aae_backends.chips.patch import Patch
from aae_backends.errors import InputError

BROKEN = 0.25  # vendors mark a dead qubit or coupler with an error of 0.5 or 1
_BEAM = 1000  # paths kept at each length: enough to get past the dead ends of a square grid
# How often a shallow ansatz uses a coupler and a qubit, for each readout.
_GATES_PER_COUPLER, _PULSES_PER_QUBIT = 3, 6
_WAITS_PER_QUBIT = 6  # and for how many two-qubit gates on other qubits a qubit waits


@dataclass(frozen=True, eq=False)
class Timing:
    """A processor's gate times and each qubit's T1 and T2, in seconds.

    ``in_placement`` says whether the choice of qubits counts their decay while they wait.
    """

    pulse_seconds: Mapping[int, float]
    entangler_seconds: Mapping[tuple[int, int], float]
    t1: Mapping[int, float | None]
    t2: Mapping[int, float | None]
    schedule: Schedule = "late"
    in_placement: bool = True

    def coherence(self, site: int) -> tuple[float, float]:
        """T1 and T2, with T2 at most 2 T1. A missing or zero figure gives way to the median."""
        t1, t2 = (
            times.get(site) or median([time for time in times.values() if time] or [math.inf])
            for times in (self.t1, self.t2)
        )
        return t1, min(t2, 2 * t1)


@dataclass(frozen=True, eq=False)
class Chip:
    """A processor's published figures, by physical qubit.

    Gate errors are average infidelities. A readout error is P(1 | 0), P(0 | 1).
    ``two_qubit_errors`` has one key for each coupler, in the direction of its native gate.
    ``partial_couplers`` has the figures of a ZZ rotation that is offered beside that gate.
    """

    gates: GateSet
    one_qubit_errors: Mapping[int, float]
    two_qubit_errors: Mapping[tuple[int, int], float]
    readout_errors: Mapping[int, tuple[float, float]]
    timing: Timing | None = None
    partial_couplers: Mapping[tuple[int, int], Coupler] = field(default_factory=dict)

    def patch(self, sites: tuple[int, ...]) -> Patch:
        """These qubits, with every working coupler among them."""
        wire = {site: index for index, site in enumerate(sites)}
        edges = [
            (wire[a], wire[b])
            for (a, b), error in self.two_qubit_errors.items()
            if a in wire and b in wire and error < BROKEN
        ]
        partial = [(min(e), max(e)) for e in edges if self._partial(sites[e[0]], sites[e[1]])]
        return Patch(sites, tuple(sorted(edges)), self.gates, tuple(sorted(partial)))

    def calibration(self, patch: Patch) -> Calibration:
        """The figures of the patch's qubits and couplers, by wire."""
        couplers, partial = {}, {}
        for a, b in patch.edges:
            pair, sites = (min(a, b), max(a, b)), (patch.sites[a], patch.sites[b])
            couplers[pair] = self._coupler(*sites)
            if figures := self._partial(*sites):
                partial[pair] = figures
        schedule = self.timing.schedule if self.timing else "late"
        qubits = tuple(map(self._qubit, patch.sites))
        return Calibration(patch, qubits, couplers, partial, schedule)

    def _qubit(self, site: int) -> Qubit:
        seconds = self.timing.pulse_seconds[site] if self.timing else 0.0
        t1, t2 = self.timing.coherence(site) if self.timing else (math.inf, math.inf)
        return Qubit(self.one_qubit_errors[site], seconds, self.readout_errors[site], t1, t2)

    def _coupler(self, a: int, b: int) -> Coupler:
        seconds = self.timing.entangler_seconds[a, b] if self.timing else 0.0
        return Coupler(self.two_qubit_errors[a, b], seconds)

    def _partial(self, a: int, b: int) -> Coupler | None:
        """The figures of a ZZ rotation, unless two whole entanglers would do better."""
        whole = self._coupler(a, b)
        if self.gates.entangler == "zz":
            return whole
        own = self.partial_couplers.get((a, b))
        if own is None or own.error >= min(BROKEN, 2 * whole.error):
            return None
        return own if self.timing else own._replace(seconds=0.0)

    def _waiting_cost(self, site: int) -> float:
        """The average infidelity of a qubit's waits in a typical circuit."""
        if not (self.timing and self.timing.in_placement and self.timing.entangler_seconds):
            return 0.0
        t1, t2 = self.timing.coherence(site)
        seconds = _WAITS_PER_QUBIT * median(self.timing.entangler_seconds.values())
        return seconds * (1 / (6 * t1) + 1 / (3 * t2))

    @cached_property
    def qubit_costs(self) -> dict[int, float]:
        """The error that each working qubit adds to a typical circuit."""
        return {
            site: _PULSES_PER_QUBIT * error
            + sum(self.readout_errors[site]) / 2
            + self._waiting_cost(site)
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
    costs = tuple(
        (s, cost, tuple(chip.neighbours[s].items())) for s, cost in chip.qubit_costs.items()
    )
    sites = _search(costs, width, path=True) or _search(costs, width, path=False)
    if not sites:
        raise InputError(
            f"The circuit needs {width} connected qubits, which this device, with "
            f"{len(chip.qubit_costs)} working qubits, does not have. Use a larger device."
        )
    return chip.patch(sites)


_Candidate = tuple[float, int, tuple[int, ...]]  # error, minus the number of couplers, sites
_Costs = tuple[int, float, tuple[tuple[int, float], ...]]  # a site, its cost, and its couplers'


@lru_cache(256)
def _search(costs: tuple[_Costs, ...], width: int, path: bool) -> tuple[int, ...] | None:
    """A beam search. It is cached by the figures, since each run of a sweep builds a new chip."""
    qubit_costs = {site: cost for site, cost, _ in costs}
    neighbours = {site: dict(couplers) for site, _, couplers in costs}

    def grown(error: float, couplers: int, sites: tuple[int, ...]) -> Iterator[_Candidate]:
        for end in sites[-1:] if path else sites:
            for site, coupler_error in neighbours[end].items():
                if site not in sites:
                    total = round(error + coupler_error + qubit_costs[site], 12)
                    links = len(neighbours[site].keys() & sites)
                    yield total, couplers - links, (*sites, site)

    if not 0 < width <= len(qubit_costs):
        return None
    beam: list[_Candidate] = [(cost, 0, (site,)) for site, cost in qubit_costs.items()]
    # On a densely coupled chip there are no dead ends, so a narrow beam is enough.
    degree = max(4, *map(len, neighbours.values()))
    size = max(10, _BEAM * 16 // degree**2)
    for _ in range(width - 1):
        beam = heapq.nsmallest(size, (longer for entry in beam for longer in grown(*entry)))
    return min(beam)[2] if beam else None
