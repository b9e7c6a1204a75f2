"""A gate list whose rotation angles are a vector that can be trained."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cirq
import numpy as np
import sympy

from aae.circuits.gates import circuit_of, gates_of
from aae_backends.caching import per_circuit
from aae_backends.errors import InputError
from aae_backends.translation.gates import Gate


@dataclass(frozen=True, eq=False)
class Trainable:
    """Gates of which some rotations are free: rotation i has the angle ``(tie @ θ + offset)[i]``.

    The parameter-shift rule holds for one rotation at a time, so each gets a symbol of its own,
    and ``tie`` carries the gradient back to symbols that are shared or scaled.
    """

    gates: tuple[Gate, ...]
    free: tuple[int, ...]  # positions in ``gates``
    names: tuple[str, ...]  # of the entries of θ
    tie: np.ndarray | None = None  # None for the identity
    offset: np.ndarray | float = 0.0

    @classmethod
    def with_free_angles(
        cls, gates: Sequence[Gate], fixed: int = 0
    ) -> tuple[Trainable, np.ndarray]:
        """Free every rotation after the first ``fixed`` gates. Also returns their angles."""
        free = tuple(i for i in range(fixed, len(gates)) if gates[i].angle is not None)
        names = tuple(f"t{i}" for i in range(len(free)))
        return cls(tuple(gates), free, names), np.array([gates[i].angle for i in free], float)

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        return tuple(f"t{i}" for i in range(len(self.free)))

    @cached_property
    def circuit(self) -> cirq.FrozenCircuit:
        """The Cirq circuit, with one of ``symbols`` in each free rotation."""
        return circuit_of(self._with(map(sympy.Symbol, self.symbols))).freeze()

    def rotation_angles(self, theta: np.ndarray) -> np.ndarray:
        return theta if self.tie is None else theta @ self.tie.T + self.offset

    def bound(self, theta: np.ndarray) -> tuple[Gate, ...]:
        return self._with(self.rotation_angles(theta).tolist())

    def _with(self, angles: Iterable[Any]) -> tuple[Gate, ...]:
        gates = list(self.gates)
        for position, angle in zip(self.free, angles, strict=True):
            gates[position] = gates[position]._replace(angle=angle)
        return tuple(gates)


@per_circuit
def trainable(circuit: cirq.FrozenCircuit) -> Trainable:
    """The ``Trainable`` of a circuit on line qubits whose angles are linear in its symbols."""
    gates = gates_of(circuit)
    free = tuple(i for i, gate in enumerate(gates) if isinstance(gate.angle, sympy.Expr))
    angles = [gates[i].angle for i in free]
    if all(angle.is_Symbol for angle in angles) and len(set(angles)) == len(angles):
        return Trainable(gates, free, tuple(angle.name for angle in angles))
    symbols = sorted({symbol for angle in angles for symbol in angle.free_symbols}, key=str)
    try:
        tie, minus_offset = sympy.linear_eq_to_matrix(angles, symbols)
    except ValueError as error:
        raise InputError(
            f"The ansatz has an angle that is not linear in its symbols ({str(error).strip()}). "
            "Give that gate a symbol of its own."
        ) from None
    offset = -np.array(minus_offset, float).ravel()
    return Trainable(gates, free, tuple(map(str, symbols)), np.array(tie, float), offset)
