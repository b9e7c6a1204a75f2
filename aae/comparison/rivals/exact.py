"""Exact synthesis, which has no error of its own and many gates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from aae.circuits.connectivity import is_connected, restricted
from aae.circuits.gates import moved
from aae.circuits.synthesis import exact_gates
from aae.comparison.fits import Fits
from aae.comparison.loader import Loader, OutOfReach, PlacedCircuit
from aae.comparison.rivals import DENSE_RIVALS_UP_TO
from aae.encoding.result import Encoding
from aae.targets.arrays import padded_shape
from aae.targets.target import Target
from aae_backends import extras
from aae_backends.sampler import Edges, Sampler
from aae_backends.state_preparation import qiskit_preparations

_EXACT = 1 - 1e-6  # a transpiled circuit that falls below has had a gate dropped


@dataclass(frozen=True)
class ExactSynthesis(Loader):
    """The exact circuit with the fewest CNOTs, among Qiskit's and our own."""

    data: Target
    _made: dict[Edges, PlacedCircuit] = field(default_factory=dict)

    def circuit(self, device: Sampler, edges: Edges) -> PlacedCircuit:
        if self.data.qubits > DENSE_RIVALS_UP_TO:
            raise OutOfReach(
                f"Exact synthesis is skipped above {DENSE_RIVALS_UP_TO} qubits: it takes about "
                f"2^{self.data.qubits} CNOTs."
            )
        if edges not in self._made:
            ranked = sorted(self._circuits(edges), key=lambda each: self._rank(each, edges))
            self._made[edges] = next(x for x in ranked if (x.encoding.fidelity or 0) >= _EXACT)
        return self._made[edges]

    def _circuits(self, edges: Edges) -> Iterator[PlacedCircuit]:
        data = self.data
        yield PlacedCircuit.in_order(Encoding(tuple(exact_gates(data.dense(), edges)), data))
        if extras.has("qiskit"):
            seeds = range(min(32, max(4, 2048 >> data.qubits)))  # each takes twice as long a qubit
            for gates, wires in qiskit_preparations(data.dense(), edges, seeds):
                # All wires start alike, so each may be named after the qubit that ends on it.
                yield PlacedCircuit(Encoding(moved(gates, np.argsort(wires)), data), wires)

    def _rank(self, placed: PlacedCircuit, edges: Edges) -> tuple[int, int, int]:
        """Among equals, prefer a layout in which the qSVD needs no routing, then fewer gates."""
        stock = padded_shape(self.data.shape)[0].bit_length() - 1
        registers = placed.wires[:stock], placed.wires[stock:]
        split = sum(not is_connected(restricted(edges, each), len(each)) for each in registers)
        return placed.encoding.two_qubit_gates, split, len(placed.encoding.gates)


def loader(fits: Fits) -> Loader:
    return ExactSynthesis(fits.setup.data)
