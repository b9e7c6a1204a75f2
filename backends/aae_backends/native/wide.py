"""Shots of wide circuits with little entanglement, from matrix product states.

A circuit with few gates across each cut needs no decomposition: every gate doubles the bonds that
it crosses, and all bindings are simulated together. Any other is run a binding at a time.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from aae_backends import mps
from aae_backends.counts import Counts
from aae_backends.errors import InputError
from aae_backends.sampler import Request
from aae_backends.translation.gates import Gate
from aae_backends.translation.matrices import matrix
from aae_backends.translation.template import Template, template_of

_STATE_VECTOR_UP_TO = 14  # qubits, however shallow the circuit
_CUTOFF = 1e-14  # the weight that a gate may drop
_MOST_LOST = 1e-7  # in all, which is below the rounding of the state vector's single precision
_CELLS = 2**21  # numbers held at once
# Nanoseconds, to choose a route by: for a gate on an amplitude, a multiplication in a matrix
# product, drawing a bit, and the decompositions after a two-qubit gate.
_AMPLITUDE, _PRODUCT, _BIT, _DECOMPOSITION = 0.05, 0.3, 50, 150_000


def beats_state_vector(request: Request) -> bool:
    """Whether the circuit is so shallow that tensors are quicker than all of its amplitudes."""
    width = len(request.register)
    if width <= _STATE_VECTOR_UP_TO:
        return False
    template = template_of(request, native=False)
    whole = 2**width * (1 + _AMPLITUDE * len(template.gates))
    return _undecomposed_cost(template, request.shots) + _BIT * request.shots * width < whole


@dataclass(frozen=True)
class Piece:
    """All bindings of one request."""

    request: Request
    seed: int

    def counts(self) -> Counts:
        request, rng = self.request, np.random.default_rng(self.seed)
        template = template_of(request, native=False)
        decomposed = _DECOMPOSITION * (_crossings(template).sum() + template.width)
        is_shallow = _undecomposed_cost(template, request.shots) < decomposed
        states = (_together if is_shallow else _one_by_one)(template, template.angles(request))
        parts = [_drawn(each, request.shots, rng)[..., template.measured] for each in states]
        return Counts.from_bits(np.concatenate(parts), request.qubits)


@lru_cache(256)
def _crossings(template: Template) -> np.ndarray:
    """The two-qubit gates across the cut after each wire."""
    crossings = np.zeros(template.width, int)
    for gate in template.gates:
        crossings[min(gate.qubits) : max(gate.qubits)] += 1
    return crossings


def _undecomposed_cost(template: Template, shots: int) -> float:
    bonds = 2.0 ** np.minimum(_crossings(template), 64)
    return _PRODUCT * float((4 * bonds**2 * (bonds + shots)).sum())


def _together(template: Template, angles: np.ndarray) -> Iterator[mps.Tensors]:
    """Tensors (bindings, left, 2, right), for as many bindings at a time as memory allows."""
    step = max(1, _CELLS // int((4 ** _crossings(template)).sum()))
    for start in range(0, len(angles), step):
        rows = angles[start : start + step]
        tensors = [np.tile([[1.0], [0.0]], (len(rows), 1, 1, 1))] * template.width
        for name, on, angle in template.filled(list(rows.T)):
            turn = matrix(name[-1] if angle is None else name, angle)
            mps.apply(tensors, turn if turn.imag.any() else turn.real, on)
        yield tensors


def _one_by_one(template: Template, angles: np.ndarray) -> Iterator[mps.Tensors]:
    for row in angles.tolist():
        body, turns = _before_last_turns(template.filled(row))
        tensors = list(_state(body, template.width))
        for name, on, angle in turns:
            mps.apply(tensors, mps.matrix_of(name, angle), on)
        yield [tensor[None] for tensor in tensors]


def _before_last_turns(gates: Sequence[Gate]) -> tuple[tuple[Gate, ...], list[Gate]]:
    """The gates up to each wire's last two-qubit gate, and the rest. Bases share the former."""
    last = {wire: i for i, gate in enumerate(gates) if gate.qubits[1:] for wire in gate.qubits}
    is_late = [i > last.get(gate.qubits[0], -1) for i, gate in enumerate(gates)]
    body = tuple(gate for gate, late in zip(gates, is_late, strict=True) if not late)
    return body, [gate for gate, late in zip(gates, is_late, strict=True) if late]


@lru_cache(2)
def _state(gates: tuple[Gate, ...], width: int) -> mps.Tensors:
    tensors, lost = mps.run(gates, width, cutoff=_CUTOFF, give_up_at=_MOST_LOST)
    if lost > _MOST_LOST:
        raise InputError(
            f"The circuit has {width} qubits, too many for a state vector, and its state is too "
            f"entangled for a matrix product state with bonds up to {mps.MAX_BOND}. Use fewer "
            "qubits, fewer gates across each cut of the sorted qubits, or a real device."
        )
    return tensors


def _drawn(tensors: mps.Tensors, shots: int, rng: np.random.Generator) -> np.ndarray:
    """Bits (bindings, shots, wires), each drawn given those before it, in any gauge."""
    bindings = len(tensors[0])
    rests = [np.ones((bindings, 1, 1))]  # the overlaps of the states right of each bond
    for tensor in tensors[:0:-1]:
        shape = bindings, tensor.shape[1], -1
        joined = (tensor.reshape(bindings, -1, tensor.shape[3]) @ rests[-1]).reshape(shape)
        rests.append(joined @ tensor.reshape(shape).conj().swapaxes(1, 2))
    bits = np.empty((len(tensors), bindings, shots), np.uint8)
    step = max(1, _CELLS // 16 // bindings // max(rest.shape[1] for rest in rests))
    for start in range(0, shots, step):
        size = bindings, min(step, shots - start)
        rows = np.ones((*size, 1))
        for wire, (tensor, rest) in enumerate(zip(tensors, rests[::-1], strict=True)):
            zero, one = rows @ tensor[:, :, 0], rows @ tensor[:, :, 1]
            weight = np.einsum("bsr,bsr->bs", one @ rest, one.conj()).real
            bits[wire, :, start : start + step] = read = rng.random(size) < weight
            kept = np.where(read, weight, 1 - weight)
            rows = np.where(read[..., None], one, zero) * kept[..., None] ** -0.5
    return bits.transpose(1, 2, 0)
