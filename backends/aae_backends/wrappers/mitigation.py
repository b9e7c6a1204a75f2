"""Readout mitigation for any sampler, assuming that qubits are misread independently."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import replace

import cirq
import numpy as np

from aae_backends.counts import Counts
from aae_backends.errors import BudgetExhausted, DeviceError, JobsWaiting
from aae_backends.sampler import Layout, Quote, Request, Sampler, Wrapper
from aae_backends.wrappers.record import Origin

CALIBRATION_SHOTS = 5000  # for each of |0…0⟩ and |1…1⟩
# Where calibrations run. Stored journals hold these positions, so they must not move.
CALIBRATION_STREAMS = range(2**48, 2**49)
_LEAST_CONTRAST = 0.1  # between reading 0 and 1; with less, a correction multiplies noise tenfold
_TURN_OFF = "set mitigate=none and mitigate_readout=false"
_ORIGIN = Origin("calibration", "calibration")  # it serves all parts of a run

Sites = frozenset[str]


class ReadoutMitigation(Wrapper):
    """Calibrates each set of physical qubits on first use, and sets ``Counts.correction``."""

    def __init__(self, inner: Sampler, shots: int = CALIBRATION_SHOTS) -> None:
        super().__init__(inner)
        self._shots = shots
        self._confusions: dict[Sites, dict[str, np.ndarray]] = {}

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        pending = self._pending(requests)
        if pending and not self.affords(self.unpaid(requests)):
            raise BudgetExhausted(
                f"The budget does not cover the next batch and its {2 * self._shots:,} "
                f"shots of readout calibration. Raise it, or {_TURN_OFF}."
            )
        placed = self.placed(requests)
        try:
            self._calibrate(pending)
        except JobsWaiting as calibration:  # the batch need not wait for it to join the queue
            try:
                self.inner.run(requests)
            except JobsWaiting as batch:
                raise JobsWaiting.joined([calibration, batch]) from None
            except BudgetExhausted:
                pass  # which the resumed run finds out, once it has its calibration
            raise
        results = self.inner.run(requests)
        self._calibrate(self._pending(placed))  # a failed job's shots may have moved
        corrections = map(self._correction, requests, self.inner.read_on(placed))
        return [
            replace(counts, correction=correction, calibration_shots=self._shots)
            for correction, counts in zip(corrections, results, strict=True)
        ]

    def quote(self, requests: Sequence[Request]) -> Quote:
        return self.calibration_cost(requests) + self.inner.quote(requests)

    def unpaid(self, requests: Sequence[Request]) -> Quote:
        return self.calibration_cost(requests) + self.inner.unpaid(requests)

    @property
    def total(self) -> Quote:
        """The total of the dry run inside, if there is one."""
        return self.inner.total  # type: ignore[attr-defined]

    def calibration_cost(self, requests: Sequence[Request]) -> Quote:
        """What the calibrations that these requests still need will cost."""
        pending = self._pending(requests)
        unpaid = (
            pair for at, pair in pending.items() if not self.has_paid_for(calibration_position(at))
        )
        return sum(map(self.inner.quote, unpaid), Quote())

    def _pending(self, requests: Sequence[Request]) -> dict[Sites, list[Request]]:
        return calibrations(self.inner, requests, self._confusions, self._shots)

    def _correction(self, request: Request, shots: Counter[Layout]) -> np.ndarray:
        """Each bit's inverse confusion matrix. Shots from several places get that of their mean."""
        wires = list(map(request.register.index, request.qubits))
        confusions = [[self._confusions[frozenset(at)][at[wire]] for wire in wires] for at in shots]
        weights = list(shots.values()) if len(shots) > 1 else None
        return np.linalg.inv(np.average(confusions, axis=0, weights=weights))

    def _calibrate(self, pending: dict[Sites, list[Request]]) -> None:
        position = self.position
        try:
            for sites, pair in pending.items():
                self.position = calibration_position(sites)
                self._confusions[sites] = self._confusion(sites, pair)
        finally:
            self.position = position

    def _confusion(self, sites: Sites, pair: list[Request]) -> dict[str, np.ndarray]:
        layout, *others = {layout for shots in self.inner.read_on(pair) for layout in shots}
        if others or set(layout) != sites:
            raise DeviceError(
                f"{self.name} places the calibration on other qubits than {sorted(sites)}, so "
                f"their readout cannot be calibrated. Use another device, or {_TURN_OFF}."
            )
        from_zero, from_one = map(_share_of_ones, self.inner.run(pair))
        confusions = {}
        for site, false_one, true_one in zip(layout, from_zero, from_one, strict=True):
            if true_one - false_one < _LEAST_CONTRAST:
                raise DeviceError(
                    f"Qubit {site} of {self.name} reads 0 and 1 almost alike, which mitigation "
                    f"cannot undo. Use another device, or {_TURN_OFF}."
                )
            confusions[site] = np.array([[1 - false_one, 1 - true_one], [false_one, true_one]])
        return confusions


def calibrations(
    sampler: Sampler,
    requests: Sequence[Request],
    done: Container[Sites],
    shots: int = CALIBRATION_SHOTS,
) -> dict[Sites, list[Request]]:
    """The |0…0⟩ and |1…1⟩ requests for each set of physical qubits that is not done yet."""
    pending = {}
    for request, layouts in zip(requests, sampler.read_on(requests), strict=True):
        for sites in map(frozenset, layouts):
            if sites not in done and sites not in pending:
                circuits = cirq.Circuit(), cirq.Circuit(cirq.X.on_each(request.register))
                pending[sites] = [
                    Request.of(circuit, None, shots, request.register).noted(origin=_ORIGIN)
                    for circuit in circuits
                ]
    return pending


def calibration_position(sites: Sites) -> tuple[int, int]:
    """A stream of its own makes a calibration the same whenever it happens, so a resumed run,
    which calibrates at another moment, ends like an unbroken one.
    """
    digest = hashlib.sha256(repr(sorted(sites)).encode()).digest()
    return CALIBRATION_STREAMS[int.from_bytes(digest[:6])], 0


def _share_of_ones(counts: Counts) -> np.ndarray:
    _, bits, tally = counts.bits()
    return tally @ bits / counts.shots
