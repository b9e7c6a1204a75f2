"""Cirq circuits compiled to the engine's steps.

Every gate becomes Ry, Rz and CZ. A circuit with Rz runs on one more index bit, the lowest, which
tells the real part from the imaginary; Rz is then a real rotation of that bit between two CZs.
So one real kernel serves all circuits, and real ones pay nothing for the others.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import pi
from typing import Any, NamedTuple

import cirq
import numpy as np
import sympy

from aae_backends.caching import per_circuit
from aae_backends.errors import InputError
from aae_backends.translation.angles import evaluate
from aae_backends.translation.gates import lower_onto

MAX_QUBITS = 26  # 24 of data, and the two ancillas of an amplified encoding
PHASE_BIT = 1


class Code(NamedTuple):
    """What the kernels read. Angle ``slots[i]`` gains ``factors[i] * values[columns[i]]``."""

    steps: np.ndarray
    offsets: np.ndarray
    slots: np.ndarray
    columns: np.ndarray
    factors: np.ndarray


@dataclass(frozen=True, eq=False)
class KernelProgram:
    """A compiled circuit. Angles that are not linear in the symbols get columns of their own."""

    code: Code
    qubits: int
    is_complex: bool
    symbols: tuple[str, ...] = ()
    nonlinear: tuple[sympy.Expr, ...] = ()

    @property
    def size(self) -> int:
        """How many real numbers a state has."""
        return 2 ** (self.qubits + self.is_complex)

    def columns(self, values: np.ndarray) -> np.ndarray:
        """The (bindings, symbols) table, followed by the nonlinear angles."""
        if not self.nonlinear:
            return np.ascontiguousarray(values, float)
        return np.hstack([values, evaluate(self.nonlinear, self.symbols, values)])


_Gate = tuple[str, tuple[int, ...], Any]
_FIXED: dict[str, tuple[tuple[str, float], ...]] = {
    "h": (("z", 0), ("ry", pi / 2)),
    "x": (("z", 0), ("ry", pi)),
}


def _elementary(name: str, qubits: tuple[int, ...], angle: Any) -> Iterable[_Gate]:
    """The gate as ry, rz, z and cz."""
    if name in _FIXED:
        return [(part, qubits, value) for part, value in _FIXED[name]]
    if name in ("cx", "rx"):
        core = ("cz" if name == "cx" else "rz", qubits, angle)
        return [("ry", qubits[-1:], -pi / 2), core, ("ry", qubits[-1:], pi / 2)]
    return [(name, qubits, angle)]


def _without_z(gates: Sequence[_Gate]) -> list[tuple[_Gate, int]]:
    """Move each Z back to |0⟩, where it does nothing. It negates each Ry that it passes.

    Each gate comes with the sign of its angle, since SymPy takes long to negate a symbol.
    """
    flipped: set[int] = set()
    kept = []
    for name, qubits, angle in reversed(gates):
        if name == "z":
            flipped ^= set(qubits)
        else:
            kept.append(((name, qubits, angle), -1 if name == "ry" and qubits[0] in flipped else 1))
    return kept[::-1]


def _fuse(gates: Sequence[tuple[_Gate, int]], bits: Sequence[int]) -> tuple[list[Any], list[Any]]:
    """The steps, and each angle with slot and sign. An Ry joins the last step on its qubit."""
    steps: list[tuple[int, int, int, int]] = []
    angles: list[tuple[int, Any, int]] = []
    open_slot: dict[int, int] = {}

    def begin(a: int, b: int, cz: int) -> None:
        open_slot[a], open_slot[b] = 2 * len(steps), 2 * len(steps) + 1
        steps.append((a, b, cz, 0))

    for a, b in zip(bits[::2], bits[1::2], strict=False):
        begin(a, b, 0)
    for (name, qubits, angle), sign in gates:
        bit = bits[qubits[0]]
        if name == "cz":
            begin(bit, bits[qubits[1]], 1)
        elif name == "rz":
            open_slot.pop(bit, None)
            angles.append((2 * len(steps) + 1, angle, -sign))
            steps.append((bit, PHASE_BIT, 1, 1))
        else:
            if bit not in open_slot:
                begin(bit, 1 if bit != 1 else 2, 0)
            angles.append((open_slot[bit], angle, sign))
    return steps, angles


def _linear_terms(angle: sympy.Expr) -> Iterator[tuple[sympy.Expr, float]]:
    """The angle as a sum of numbers times symbolic parts; the constant's part is 1."""
    for term in sympy.Add.make_args(angle if angle.is_Symbol else sympy.expand_mul(angle)):
        factor, part = (1, term) if term.is_Symbol else term.as_independent(*term.free_symbols)
        yield (part, float(factor)) if term.free_symbols else (sympy.S.One, float(term))


@per_circuit
def compile_circuit(
    circuit: cirq.FrozenCircuit, order: tuple[cirq.Qid, ...], symbols: tuple[str, ...]
) -> KernelProgram:
    """``order[0]`` becomes the most significant bit; ``symbols`` name the columns of values."""
    return compile_gates(lower_onto(circuit, order), len(order), symbols)


def compile_gates(
    given: Iterable[_Gate], qubits: int, symbols: tuple[str, ...] = ()
) -> KernelProgram:
    """From elementary gates on qubit numbers. The global phase is kept."""
    if qubits > MAX_QUBITS:
        raise InputError(
            f"The circuit has {qubits} qubits, and the native engine holds at most "
            f"{MAX_QUBITS}. Use fewer qubits, or another device."
        )
    gates = _without_z([part for gate in given for part in _elementary(*gate)])
    is_complex = any(name == "rz" for (name, _, _), _ in gates)
    steps, angles = _fuse(gates, [1 << (bit + is_complex) for bit in reversed(range(qubits))])

    column: dict[Any, int] = {name: position for position, name in enumerate(symbols)}
    offsets = np.zeros(2 * len(steps))
    terms = []
    for slot, angle, sign in angles:
        if not isinstance(angle, sympy.Expr):
            offsets[slot] += sign * angle
            continue
        for part, factor in _linear_terms(angle):
            if part == 1:
                offsets[slot] += sign * factor
            else:
                key = part.name if part.is_Symbol else part
                terms.append((slot, column.setdefault(key, len(column)), sign * factor))
    slots, columns, factors = np.array(terms, float).reshape(-1, 3).T
    table = np.array(steps, np.int64).reshape(-1, 4)
    code = Code(table, offsets, slots.astype(np.int64), columns.astype(np.int64), factors.copy())
    return KernelProgram(code, qubits, is_complex, symbols, tuple(column)[len(symbols) :])
