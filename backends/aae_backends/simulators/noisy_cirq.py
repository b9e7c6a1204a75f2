"""A user's Cirq noise model, on the density matrices of many bindings at once.

Cirq adds the noise and states each channel. Its own simulator would then handle every operation
again for each binding, which takes far longer than the arithmetic.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import cirq
import numpy as np
import sympy

from aae_backends.counts import Counts
from aae_backends.sampler import Request, Sampler
from aae_backends.simulators.exact import drawn, marginal
from aae_backends.translation.angles import evaluate
from aae_backends.translation.gates import Gate, lower_onto
from aae_backends.translation.matrices import matrix

_DENSITY_MATRIX_UP_TO = 11  # qubits, which take 64 MB; beyond, Cirq simulates each shot
_CELLS_AT_ONCE = 2**18  # of density matrices, so that they stay in the processor's cache
_KEY = "outcome"

_Step = tuple[tuple[int, ...], np.ndarray]  # wires, and a superoperator for one binding or for each


class NoisyCirqSampler(Sampler):
    """Runs a circuit moment by moment, as written, with the noise that Cirq adds to it."""

    name, kind, is_noisy = "cirq", "emulator", True

    def __init__(self, seed: int = 0, *, noise: cirq.NoiseModel) -> None:
        super().__init__(seed)
        self.noise = noise

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        return [
            self._counts(each, np.random.default_rng(seed))
            for each, seed in zip(requests, self.next_seeds(requests), strict=True)
        ]

    def _counts(self, request: Request, rng: np.random.Generator) -> Counts:
        rows, width = len(request.values), len(request.register)
        if width > _DENSITY_MATRIX_UP_TO:
            return self._by_cirq(request, rng)
        try:
            steps = self._shared_steps(request) if rows > 1 else None
            if steps is None:
                each = [_steps(self._noisy(request, row), request, {}) for row in request.values]
                table = np.concatenate([_probabilities(own, width, 1) for own in each])
            else:
                table = _probabilities(steps, width, rows)
        except _AltersMeasurement:
            return self._by_cirq(request, rng)
        return drawn(
            marginal(table, list(map(request.register.index, request.qubits))), request, rng
        )

    def _shared_steps(self, request: Request) -> list[_Step] | None:
        """The steps of all bindings, or None if the noise depends on the angles or on chance."""
        probe, other = np.random.default_rng(0).uniform(0, 1, (2, len(request.symbols)))
        resolver = _resolver(request, probe)
        variable = {
            cirq.resolve_parameters(operation, resolver).untagged: operation
            for operation in request.circuit.all_operations()
            if cirq.is_parameterized(operation)
        }
        first, second = self._noisy(request, probe), self._noisy(request, other)
        if len(first) != len(second) or any(
            a.untagged not in variable and a != b for a, b in zip(first, second, strict=True)
        ):
            return None
        return _steps(first, request, variable)

    def _noisy(self, request: Request, values: np.ndarray) -> list[cirq.Operation]:
        """The operations under one binding, with their noise, up to the measurement."""
        circuit = cirq.resolve_parameters(_measured(request), _resolver(request, values))
        operations = list(cirq.flatten_to_ops(self.noise.noisy_moments(circuit, request.register)))
        ends = [place for place, each in enumerate(operations) if cirq.is_measurement(each)]
        if [operations[end].untagged for end in ends] != list(circuit[-1]):
            raise _AltersMeasurement
        return operations[: ends[0]]

    def _by_cirq(self, request: Request, rng: np.random.Generator) -> Counts:
        is_wide = len(request.register) > _DENSITY_MATRIX_UP_TO
        kind: Any = cirq.Simulator if is_wide else cirq.DensityMatrixSimulator
        simulator = kind(noise=self.noise, seed=int(rng.integers(2**32)))
        sweep = [_resolver(request, row) for row in request.values]
        results = simulator.run_sweep(_measured(request), sweep, request.shots)
        return Counts.from_bits(np.array([r.measurements[_KEY] for r in results]), request.qubits)


class _AltersMeasurement(Exception):
    """The noise model has replaced the measurement, as by one with a confusion map."""


def _measured(request: Request) -> cirq.Circuit:
    return cirq.Circuit.from_moments(*request.circuit, cirq.measure(*request.qubits, key=_KEY))


def _resolver(request: Request, values: np.ndarray) -> cirq.ParamResolver:
    return cirq.ParamResolver(dict(zip(request.symbols, values.tolist(), strict=True)))


def _steps(
    operations: Sequence[cirq.Operation], request: Request, variable: dict[Any, cirq.Operation]
) -> list[_Step]:
    """``variable`` has the symbolic form of each operation that stands for all bindings."""
    steps = []
    for operation in operations:
        wires = tuple(map(request.register.index, operation.qubits))
        if (symbolic := variable.get(operation.untagged)) is not None:
            steps += list(_bound_steps(symbolic, wires, request))
        elif wires:
            steps.append((wires, _superoperator(cirq.kraus(operation))))
    return steps


def _bound_steps(
    operation: cirq.Operation, wires: tuple[int, ...], request: Request
) -> Iterator[_Step]:
    for name, places, angle in _lowered(operation):
        if isinstance(angle, sympy.Expr):
            angle = evaluate((angle,), request.symbols, request.values)[:, 0]
        yield tuple(wires[place] for place in places), _superoperator([matrix(name, angle)])


@lru_cache(4096)
def _lowered(operation: cirq.Operation) -> list[Gate]:
    return lower_onto(cirq.Circuit(operation), operation.qubits)


def _superoperator(kraus: Sequence[np.ndarray]) -> np.ndarray:
    """The channel as (1 or bindings, d², d²), on a density matrix whose rows are joined."""
    size = kraus[0].shape[-1] ** 2
    terms = np.asarray(kraus)
    return np.einsum("k...ac,k...bd->...abcd", terms, terms.conj()).reshape(-1, size, size)


def _probabilities(steps: Sequence[_Step], width: int, rows: int) -> np.ndarray:
    joined, pending = list[_Step](), dict[int, np.ndarray]()
    for wires, operator in steps:  # the one-qubit steps between two wider ones are multiplied out
        if len(wires) == 1:
            pending[wires[0]] = operator @ pending.get(wires[0], np.eye(4))
        else:
            joined += [((wire,), pending.pop(wire)) for wire in wires if wire in pending]
            joined.append((wires, operator))
    joined += [((wire,), operator) for wire, operator in pending.items()]
    at_once, parts = max(1, _CELLS_AT_ONCE >> 2 * width), []
    for start in range(0, rows, at_once):
        state = np.zeros((min(at_once, rows - start), *[2] * 2 * width), complex)
        state.reshape(len(state), -1)[:, 0] = 1
        for wires, operator in joined:
            own = operator[start : start + at_once] if len(operator) > 1 else operator
            axes = [1 + side + wire for side in (0, width) for wire in wires]
            front = np.moveaxis(state, axes, range(1, 1 + len(axes)))
            state = (own @ front.reshape(len(state), own.shape[-1], -1)).reshape(front.shape)
            state = np.moveaxis(state, range(1, 1 + len(axes)), axes)
        parts.append(np.einsum("bii->bi", state.reshape(len(state), 2**width, -1)).real)
    return np.concatenate(parts)
