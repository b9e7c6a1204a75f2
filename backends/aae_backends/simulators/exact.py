"""Seeded shots from any simulator that gives outcome probabilities."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from aae_backends.counts import Counts, fits_dense
from aae_backends.errors import InputError
from aae_backends.sampler import Request, Sampler
from aae_backends.translation.template import Template, template_of

_CELLS_AT_ONCE = 2**21  # amplitudes of the bindings that are simulated together: 32 MB


class ExactSampler(Sampler):
    """A simulator whose SDK gives outcome probabilities.

    The SDK computes probabilities, and we draw the shots.

    Braket's and TensorFlow Quantum's own samplers cannot be seeded, and a multinomial draw takes
    the same time for any number of shots.
    """

    max_qubits = 26  # whose state takes a gigabyte
    takes_native_entanglers = False  # else its templates hold the eight elementary gates alone

    @abstractmethod
    def probabilities(self, template: Template, angles: np.ndarray) -> np.ndarray:
        """Over ``template.measured``, for each row of slot values: shape (rows, 2**measured)."""

    def rows_at_once(self, template: Template) -> int:
        return max(1, _CELLS_AT_ONCE >> template.width)

    def shot_by_shot(
        self, template: Template, request: Request, rng: np.random.Generator
    ) -> Counts | None:
        """The counts of a request that is better simulated without its probabilities."""
        return None

    def check_width(self, width: int) -> None:
        if width > self.max_qubits:
            raise InputError(
                f"The device {self.name} simulates up to {self.max_qubits} qubits, and this "
                f"circuit has {width}. Use fewer qubits, or another device."
            )

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        # A generator for each request keeps its shots independent of how requests are grouped.
        rngs = [
            np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(number,)))
            for seed, number in self.next_seeds(requests)
        ]
        sharing: dict[Template, list[int]] = {}
        parts: list[list[Counts]] = [[] for _ in requests]
        for index, request in enumerate(requests):
            self.check_width(len(request.register))
            template = template_of(request, self.takes_native_entanglers)
            if (counts := self.shot_by_shot(template, request, rngs[index])) is not None:
                parts[index].append(counts)
            else:
                sharing.setdefault(template, []).append(index)
        for template, indices in sharing.items():
            angles = [template.angles(requests[index]) for index in indices]
            owners = np.repeat(indices, [len(rows) for rows in angles])
            for index, rows in self._simulate(template, np.concatenate(angles), owners):
                parts[index].append(drawn(rows, requests[index], rngs[index]))
        return [Counts.concatenate(part) for part in parts]

    def _simulate(
        self, template: Template, angles: np.ndarray, owners: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray]]:
        step = self.rows_at_once(template)
        for start in range(0, len(angles), step):
            chunk, owner = angles[start : start + step], owners[start : start + step]
            rows = self.probabilities(template, chunk if template.expressions else chunk[:1])
            rows = np.broadcast_to(rows, (len(chunk), rows.shape[1]))
            for index in np.unique(owner):
                yield index, rows[owner == index]


def marginal(probabilities: np.ndarray, measured: Sequence[int]) -> np.ndarray:
    """Rows over every wire, wire 0 most significant, as rows over ``measured`` in that order."""
    rows, width = len(probabilities), probabilities.shape[1].bit_length() - 1
    order = [*measured, *(wire for wire in range(width) if wire not in measured)]
    table = probabilities.reshape(rows, *[2] * width).transpose(0, *(1 + wire for wire in order))
    return table.reshape(rows, 2 ** len(measured), -1).sum(axis=2)


def drawn(rows: np.ndarray, request: Request, rng: np.random.Generator) -> Counts:
    """Shots from rows of outcome probabilities."""
    rows = np.maximum(rows, 0, dtype=float)
    rows /= rows.sum(axis=1, keepdims=True)
    if fits_dense(len(request.qubits), request.shots):
        return Counts.from_dense(rng.multinomial(request.shots, rows), request.qubits)
    outcomes = [rng.choice(len(row), request.shots, p=row) for row in rows]
    return Counts.from_shots(np.array(outcomes), request.qubits)
