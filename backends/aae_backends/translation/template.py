"""A circuit with numbered slots for its symbolic angles, which any SDK can bind.

SDKs disagree on which symbol names and which expressions they accept, and on the order in which
they bind them. They see none of that: each distinct expression is a slot, which NumPy evaluates.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import cirq
import numpy as np
import sympy

from aae_backends.caching import per_circuit
from aae_backends.sampler import Request
from aae_backends.translation.angles import evaluate
from aae_backends.translation.entanglers import as_rotation
from aae_backends.translation.gates import Gate, lower_onto


class Slot(NamedTuple):
    """A symbolic angle of a template, by its column in the table of angles."""

    column: int


@dataclass(frozen=True, eq=False)
class Template:
    """Gates on the wires 0 … width−1, whose angles are None, floats or slots."""

    width: int
    gates: tuple[Gate, ...]
    measured: tuple[int, ...]
    expressions: tuple[sympy.Expr, ...]

    def filled(self, slots: Sequence[Any]) -> list[Gate]:
        """The gates with each slot replaced by its entry of ``slots``."""
        return [
            Gate(name, wires, slots[angle.column] if isinstance(angle, Slot) else angle)
            for name, wires, angle in self.gates
        ]

    def angles(self, request: Request) -> np.ndarray:
        """The value of each slot under each binding: shape (bindings, slots)."""
        return evaluate(self.expressions, request.symbols, request.values)


def template_of(request: Request, native: bool = True) -> Template:
    """The request's circuit, with wire i as ``request.register[i]``. Made once per circuit.

    ``native`` is as in ``lower``. It makes no difference to a circuit of the eight gates.
    """
    return _template(request.circuit, request.register, request.qubits, native)


@per_circuit
def _template(
    circuit: cirq.FrozenCircuit,
    register: tuple[cirq.Qid, ...],
    measured: tuple[cirq.Qid, ...],
    native: bool,
) -> Template:
    slots: dict[sympy.Expr, Slot] = {}
    gates = tuple(
        gate._replace(angle=slots.setdefault(gate.angle, Slot(len(slots))))
        if isinstance(gate.angle, sympy.Expr)
        else gate
        for gate in map(as_rotation, lower_onto(circuit, register, native))
    )
    return Template(len(register), gates, tuple(map(register.index, measured)), tuple(slots))
