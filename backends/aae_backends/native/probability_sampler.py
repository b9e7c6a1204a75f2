"""The limit of infinitely many shots."""

from __future__ import annotations

from collections.abc import Sequence

from aae_backends.counts import Counts
from aae_backends.native.sampler import probabilities, program_for
from aae_backends.sampler import Request, Sampler


class ProbabilitySampler(Sampler):
    """Its "counts" are the probabilities, out of one shot. Parameter shift on it is exact."""

    name = "unlimited"
    is_noisy = False

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        tables = (probabilities(each, program_for(each), each.values) for each in requests)
        return [
            Counts(table.astype(float), request.qubits, 1)
            for table, request in zip(tables, requests, strict=True)
        ]
