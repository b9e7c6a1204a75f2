"""Qubits that start in |1⟩: how often they do, and a circuit's outcomes if they never did.

Repeating gates does not amplify a wrong start, and a readout calibration takes it for misreading.
But one CNOT or three copy it to a neighbour, and two do not. The gates' own errors grow evenly
with their number, and misreading stays the same, so both cancel between the three.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cirq
import numpy as np

from aae.circuits.gates import Gate, circuit_of
from aae.circuits.rotations import Trainable
from aae_backends.counts import Counts, on_each_bit
from aae_backends.sampler import Edges, Request

_COPIES = {1: 0.5, 2: -1.0, 3: 0.5}  # the weight of the circuit with so many CNOTs
_BELIEVED = -0.05, 0.25  # rates; an estimate may fall below 0 by chance


class WrongStarts(NamedTuple):
    """For each qubit, the probability that it starts in |1⟩, and its standard error."""

    rates: np.ndarray
    stderrs: np.ndarray

    def removed(self, frequencies: np.ndarray, flipped: np.ndarray) -> np.ndarray:
        """A circuit's frequencies without wrong starts, given those of ``with_flipped_starts``.

        Both have had their readout corrected, by a calibration that the wrong starts inflated.
        """
        shares = self.rates / (1 - 2 * self.rates)
        inflation = np.eye(2) + self.rates[:, None, None] * np.array([[-1, 1], [1, -1]])
        return on_each_bit(inflation, frequencies + shares @ (frequencies - flipped))

    def alternatives(self) -> Iterator[WrongStarts]:
        """The rates with each in turn raised by its standard error."""
        return (self._replace(rates=self.rates + row) for row in np.diag(self.stderrs))


def with_flipped_starts(gates: Sequence[Gate], qubits: int, shots: int) -> Request:
    """The circuit with a binding for each qubit, in which that one starts in |1⟩."""
    flips = [Gate("ry", (qubit,), 0.0) for qubit in range(qubits)]
    model = Trainable((*flips, *gates), tuple(range(qubits)), ())
    measured = tuple(cirq.LineQubit.range(qubits))
    request = Request(model.circuit, model.symbols, np.pi * np.eye(qubits), shots, measured)
    return request.noted(flipped_start=list(range(qubits)))


@dataclass(frozen=True)
class StartCalibration:
    """The circuits that measure ``WrongStarts``. Each qubit is the control in one of ``rounds``."""

    qubits: int
    rounds: tuple[Edges, ...]

    @classmethod
    def on(cls, qubits: int, edges: Edges) -> StartCalibration:
        """The calibration of the qubits of a connected graph, in few rounds."""
        around = [[a + b - q for a, b in edges if q in (a, b)] for q in range(qubits)]
        rounds: list[list[tuple[int, int]]] = []
        for control in range(qubits):
            for pairs in (*rounds, []):
                taken = {qubit for pair in pairs for qubit in pair}
                if control not in taken and (free := set(around[control]) - taken):
                    rounds += [] if pairs else [pairs]
                    pairs.append((control, min(free, key=lambda q: (len(around[q]), q))))
                    break
        return cls(qubits, tuple(map(tuple, rounds)))

    def requests(self, shots: int) -> list[Request]:
        """About so many shots in all."""
        register, each = cirq.LineQubit.range(self.qubits), shots // len(self.rounds) // 3
        return [
            Request.of(
                circuit_of(Gate("cx", pair) for pair in pairs * copies), None, each, register
            )
            for pairs in self.rounds
            for copies in _COPIES
        ]

    def read(self, counts: Sequence[Counts]) -> WrongStarts:
        """A copied start shows as a covariance of the pair, to which misreading adds little."""
        rates, variances, measured = np.zeros(self.qubits), np.zeros(self.qubits), iter(counts)
        for pairs in self.rounds:
            for weight, own in zip(_COPIES.values(), measured, strict=False):
                for pair in pairs:
                    both = own.marginal(pair)
                    table = both.frequencies().reshape(2, 2)
                    products = np.outer([0, 1] - table[1].sum(), [0, 1] - table[:, 1].sum())
                    rates[pair[0]] += weight * (table * products).sum()
                    variance = both.variance_of_mean(products.ravel())[0] + both.shots**-2.0
                    variances[pair[0]] += weight**2 * variance
        # Rates that chance alone could give are shrunk towards 0, after James and Stein.
        kept = max(0.0, 1 - self.qubits / max((rates**2 / variances).sum(), 1e-9))
        return WrongStarts(kept * rates.clip(*_BELIEVED), variances**0.5)
