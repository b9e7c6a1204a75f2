"""The two faults by which a readout calibration raises a fidelity, measured and taken out again.

It takes a qubit that starts in |1⟩ for one that is misread, and so corrects an error that the
prepared state really has. And it takes qubits to be misread independently, whereas two that flip
together keep their parity. Either way, a parity's correction is too large by a known factor.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import cirq
import numpy as np

from aae.comparison.requests import AnyDesign
from aae.estimation.fidelity import Design, Estimate, parities
from aae.estimation.preparation import StartCalibration, WrongStarts
from aae_backends.counts import Counts
from aae_backends.sampler import Edges, Request
from aae_backends.wrappers.twirling import LEAST_SHOTS

_IDLE_SHARE = 0.2  # of the shots; a correlation is seen directly, and a wrong start by a difference
_DRAWS = 200  # of the bootstrap, which leave its standard error 5% uncertain
_FLIP = np.array([[-1, 1], [1, -1]])  # the change of a confusion matrix, per unit of error


@dataclass(frozen=True)
class ReadoutCheck:
    """The circuits that show both faults on the qubits of one width. They must be twirled."""

    qubits: int
    edges: Edges
    shots: int

    def requests(self) -> list[Request]:
        """An empty circuit, and then those that copy wrong starts."""
        idle = round(_IDLE_SHARE * self.shots)
        empty = Request.of(cirq.Circuit(), None, idle, cirq.LineQubit.range(self.qubits))
        requests = [empty, *self._starts.requests(self.shots - idle)]
        return [replace(each, shots=max(each.shots, 2 * LEAST_SHOTS)) for each in requests]

    def read(self, counts: Sequence[Counts]) -> ReadoutFaults:
        return ReadoutFaults(self._starts.read(counts[1:]), counts[0], self.edges)

    @property
    def _starts(self) -> StartCalibration:
        return StartCalibration.on(self.qubits, self.edges)


@dataclass(frozen=True, eq=False)
class ReadoutFaults:
    """Each wire's wrong starts, and the counts of the empty circuit, in which every 1 is an error.

    In the methods, bit i of ``counts`` was read on the wire ``wires[i]``.
    """

    starts: WrongStarts
    idle: Counts
    edges: Edges

    def of_misreading_alone(self, counts: Counts, wires: Sequence[int]) -> Counts:
        """The counts under a correction that leaves wrong starts in the state."""
        starts = np.eye(2) + self.starts.rates[list(wires), None, None] * _FLIP
        return replace(counts, correction=starts @ counts.correction)

    def fidelity(self, design: AnyDesign, counts: Counts, wires: Sequence[int]) -> Estimate:
        """The design's estimate without either fault, and with the error of their measurement."""
        if not isinstance(design, Design):
            return self._bounded(design.estimate(self.of_misreading_alone(counts, wires)))
        scores, accepted = design.on(counts)
        measured = parities(counts.frequencies())
        above, below = ((parities(x) * measured).mean(axis=0) for x in (scores, accepted))

        def value(rates: np.ndarray, idle: Counts) -> float:
            seen = parities(idle.dense()[0] / idle.shots)
            singles = seen[1 << np.arange(len(wires))[::-1]] * (1 - 2 * rates[list(wires)])
            factors = reduce(np.kron, (np.array([1, single]) for single in singles)) / seen
            return float(above @ factors / (below @ factors))

        rng, (rates, stderrs) = np.random.default_rng(0), self.starts
        idle = self.idle.marginal(wires)
        drawn = [value(rng.normal(rates, stderrs), idle.resampled(rng)) for _ in range(_DRAWS)]
        stderr = np.hypot(design.estimate(counts).stderr, np.std(drawn))
        return Estimate(value(rates, idle), float(stderr))

    def _bounded(self, found: Estimate) -> Estimate:
        """The estimate, widened for correlated misreading, where parities are too many to list.

        Any share of them may hold a given qubit. So coupled pairs raise the fidelity by between
        nothing and the product of their factors.
        """
        excess = 0.0
        for pair in self.edges:
            _, second, first, both = parities(self.idle.marginal(pair).dense()[0] / self.idle.shots)
            excess += np.log(both / (first * second)) / 2
        value = found.value * np.exp(-excess)
        errors = found.stderr, value * excess, 2 * value * np.linalg.norm(self.starts.stderrs)
        return Estimate(float(value), float(np.linalg.norm(errors)))
