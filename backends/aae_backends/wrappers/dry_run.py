"""The cost of a run, without running it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import cirq
import numpy as np

from aae_backends.counts import Counts, fits_dense
from aae_backends.native.probability_sampler import ProbabilitySampler
from aae_backends.sampler import Quote, Request, Sampler, Wrapper

_NOISE = 0.1  # the share of random outcomes in a likely answer, as on today's better chips
_SIMULATED_UP_TO = 14  # qubits; more would make a dry run slow


class DryRun(Wrapper):
    """Submits nothing, and adds up in ``total`` what the device would have charged.

    While it ``is_worst_case``, its counts are uniformly random, and training stops early for
    nothing. Otherwise they are those of a somewhat noisy device, and the total is the likely one.
    """

    def __init__(self, inner: Sampler) -> None:
        super().__init__(inner)
        self.total = replace(inner.quote([]), jobs=0)
        self.is_worst_case = True

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        self.total += self.inner.quote(requests)
        rng = self.next_rng()
        return [self._answer(request, rng) for request in requests]

    def affords(self, quote: Quote) -> bool:
        return True

    def _answer(self, request: Request, rng: np.random.Generator) -> Counts:
        if (outcome := _certain_outcome(request)) is not None:
            return Counts.from_dicts(
                [{outcome: request.shots}] * len(request.values), request.qubits
            )
        if self.is_worst_case or len(request.register) > _SIMULATED_UP_TO:
            return _uniform(request, rng)
        ideal = ProbabilitySampler().run([request])[0].frequencies()
        rows = (1 - _NOISE) * ideal / ideal.sum(axis=1, keepdims=True) + _NOISE / ideal.shape[1]
        return Counts.from_dense(rng.multinomial(request.shots, rows), request.qubits)


def _certain_outcome(request: Request) -> int | None:
    """The outcome of X gates alone, as in a readout calibration, which must not fail."""
    flipped: set[cirq.Qid] = set()
    for operation in request.circuit.all_operations():
        if operation.gate != cirq.X:
            return None
        flipped ^= set(operation.qubits)
    return int("".join("01"[qubit in flipped] for qubit in request.qubits), 2)


def _uniform(request: Request, rng: np.random.Generator) -> Counts:
    bindings, outcomes = len(request.values), 2 ** len(request.qubits)
    if fits_dense(len(request.qubits), request.shots):
        table = rng.multinomial(request.shots, np.full(outcomes, 1 / outcomes), bindings)
        return Counts.from_dense(table, request.qubits)
    shape = bindings, request.shots, len(request.qubits)
    return Counts.from_bits(rng.integers(2, size=shape, dtype=np.uint8), request.qubits)
