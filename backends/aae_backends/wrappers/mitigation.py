"""Readout mitigation for any sampler, assuming that qubits are misread independently."""

from __future__ import annotations

import hashlib
from collections.abc import Container, Sequence
from dataclasses import replace

import cirq
import numpy as np

from aae_backends.counts import Counts
from aae_backends.errors import BudgetExhausted, DeviceError
from aae_backends.sampler import Quote, Request, Sampler, Wrapper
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
        self._corrections: dict[Sites, dict[str, np.ndarray]] = {}

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        pending = calibrations(self.inner, requests, self._corrections, self._shots)
        if pending and not self.affords(self.unpaid(requests)):
            raise BudgetExhausted(
                f"The budget does not cover the next batch and its {2 * self._shots:,} "
                f"shots of readout calibration. Raise it, or {_TURN_OFF}."
            )
        for sites, pair in pending.items():
            self._corrections[sites] = self._calibrate(sites, pair)
        return [
            replace(counts, correction=self._correction(request), calibration_shots=self._shots)
            for request, counts in zip(requests, self.inner.run(requests), strict=True)
        ]

    def quote(self, requests: Sequence[Request]) -> Quote:
        return self.calibration_cost(requests) + self.inner.quote(requests)

    def unpaid(self, requests: Sequence[Request]) -> Quote:
        return self.calibration_cost(requests) + self.inner.unpaid(requests)

    @property
    def total(self) -> Quote:
        """That of the dry run inside, if there is one."""
        return self.inner.total  # type: ignore[attr-defined]

    def calibration_cost(self, requests: Sequence[Request]) -> Quote:
        """What the calibrations that these requests still need will cost."""
        pending = calibrations(self.inner, requests, self._corrections, self._shots)
        unpaid = (
            pair for at, pair in pending.items() if not self.has_paid_for(calibration_position(at))
        )
        return sum(map(self.inner.quote, unpaid), Quote())

    def _correction(self, request: Request) -> np.ndarray:
        site = dict(zip(request.register, _layout(self.inner, request), strict=True))
        corrections = self._corrections[frozenset(site.values())]
        return np.array([corrections[site[qubit]] for qubit in request.qubits])

    def _calibrate(self, sites: Sites, pair: list[Request]) -> dict[str, np.ndarray]:
        layouts = [_layout(self.inner, request) for request in pair]
        if layouts[0] != layouts[1] or set(layouts[0]) != sites:
            raise DeviceError(
                f"{self.name} places the calibration on other qubits than {sorted(sites)}, so "
                f"their readout cannot be calibrated. Use another device, or {_TURN_OFF}."
            )
        position, self.position = self.position, calibration_position(sites)
        try:
            from_zero, from_one = map(_share_of_ones, self.inner.run(pair))
        finally:
            self.position = position
        corrections = {}
        for site, false_one, true_one in zip(layouts[0], from_zero, from_one, strict=True):
            if true_one - false_one < _LEAST_CONTRAST:
                raise DeviceError(
                    f"Qubit {site} of {self.name} reads 0 and 1 almost alike, which mitigation "
                    f"cannot undo. Use another device, or {_TURN_OFF}."
                )
            confusion = [[1 - false_one, 1 - true_one], [false_one, true_one]]
            corrections[site] = np.linalg.inv(confusion)
        return corrections


def calibrations(
    sampler: Sampler,
    requests: Sequence[Request],
    done: Container[Sites],
    shots: int = CALIBRATION_SHOTS,
) -> dict[Sites, list[Request]]:
    """The |0…0⟩ and |1…1⟩ requests for each set of physical qubits that is not done yet."""
    pending = {}
    for request in requests:
        sites, register = frozenset(_layout(sampler, request)), request.register
        if sites not in done and sites not in pending:
            circuits = cirq.Circuit(), cirq.Circuit(cirq.X.on_each(register))
            pending[sites] = [
                Request.of(circuit, None, shots, register).noted(origin=_ORIGIN)
                for circuit in circuits
            ]
    return pending


def calibration_position(sites: Sites) -> tuple[int, int]:
    """A stream of its own makes a calibration the same whenever it happens, so a resumed run,
    which calibrates at another moment, ends like an unbroken one.
    """
    digest = hashlib.sha256(repr(sorted(sites)).encode()).digest()
    return CALIBRATION_STREAMS[int.from_bytes(digest[:6])], 0


def _layout(sampler: Sampler, request: Request) -> tuple[str, ...]:
    placement = sampler.placement(request)
    return tuple(map(str, request.register)) if placement is None else placement.layout


def _share_of_ones(counts: Counts) -> np.ndarray:
    _, bits, tally = counts.bits()
    return tally @ bits / counts.shots
