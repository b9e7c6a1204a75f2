"""The physical qubits of a vendor's device, which a paid run keeps across recalibrations."""

from __future__ import annotations

import logging

import networkx as nx
import numpy as np

from aae_backends.chips.calibration import Calibration
from aae_backends.chips.chip import Patch
from aae_backends.chips.circuit import variable_angles
from aae_backends.chips.sampler import ChipSampler
from aae_backends.hardware.journal import Journal
from aae_backends.hardware.vendor import BoundCircuit, Vendor
from aae_backends.sampler import Edges, Request
from aae_backends.translation.template import template_of

logger = logging.getLogger(__name__)


class VendorChip(ChipSampler):
    """A vendor's chip, of which only what the vendor has stated is passed on."""

    def __init__(self, seed: int, vendor: Vendor) -> None:
        super().__init__(seed)
        self.vendor, self.chip, self.name = vendor, vendor.chip, vendor.identity

    def label(self, site: int) -> str:
        return self.vendor.label(site)

    def bound(self, request: Request) -> BoundCircuit:
        template = template_of(request)
        program = self.program(template)
        columns = variable_angles(program.bind(template.angles(request)).gates)
        return program, np.reshape(columns, (len(columns), len(request.values))).T

    def couplers(self, qubits: int) -> Edges:
        """The pairs that circuits of this width are built for, whether stated or assumed."""
        return self.patch(qubits).coupling

    def coupling(self, qubits: int) -> Edges | None:  # type: ignore[override]
        couplers = self.couplers(qubits)  # which refuses too many qubits
        return couplers if self.vendor.has_map else None

    def calibration(self, width: int) -> Calibration | None:  # type: ignore[override]
        return super().calibration(width) if self.vendor.is_calibrated else None


class JournalledChip(VendorChip):
    """A chip on which a resumed run keeps its qubits, for as long as they work together."""

    def __init__(self, seed: int, vendor: Vendor, journal: Journal) -> None:
        super().__init__(seed, vendor)
        self.journal = journal
        self._patches: dict[int, Patch] = {}

    def patch(self, width: int) -> Patch:
        if width not in self._patches:
            sites = self.journal.layouts.get(width)
            works = sites and self._work_together(sites)
            patch = self.chip.patch(sites) if sites and works else super().patch(width)
            if sites and not works:
                logger.warning(
                    "The qubits %s no longer work together. Further jobs run on %s.",
                    list(sites),
                    list(patch.sites),
                )
            self._patches[width] = patch
        return self._patches[width]

    def couplers(self, qubits: int) -> Edges:
        """The couplers with which the run began and built its circuits. SWAPs bridge dead ones."""
        if qubits in self.journal.couplings:
            return self.journal.couplings[qubits]
        sites = self.journal.layouts.get(qubits)
        if sites is None:
            return self.patch(qubits).coupling
        # Format 1 recorded no couplers. But its qubits lay along a path wherever the chip had one.
        pairs = set(map(frozenset, self.chip.two_qubit_errors))
        path = {(i, i + 1) for i in range(qubits - 1) if frozenset(sites[i : i + 2]) in pairs}
        return tuple(sorted(path.union(self.chip.patch(sites).coupling)))

    def _work_together(self, sites: tuple[int, ...]) -> bool:
        graph = nx.Graph({site: list(own) for site, own in self.chip.neighbours.items()})
        return all(site in graph for site in sites) and nx.is_connected(graph.subgraph(sites))
