"""Cirq to Braket, gate by gate, with symbols kept."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from math import pi
from typing import TYPE_CHECKING, Any

import sympy

from aae_backends.errors import InputError
from aae_backends.extras import require
from aae_backends.translation.gates import SQRT_ISWAPS, Gate, global_phase, lower_onto

if TYPE_CHECKING:
    import cirq
    from braket.circuits import Circuit


def to_braket(circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid]) -> Circuit:
    """The circuit with Cirq's state vector over ``qubits``, so ``qubits[0]`` is Braket's 0.

    Each symbol becomes a ``FreeParameter`` of the same name.
    """
    require("braket", "Export to Braket")
    gates = lower_onto(circuit, qubits, native=True)
    result = braket_circuit(
        padded([gate._replace(angle=_expression(gate.angle)) for gate in gates], len(qubits))
    )
    if phase := global_phase(circuit):
        result.gphase(_expression(phase))
    return result


def padded(gates: Sequence[Gate], width: int) -> list[Gate]:
    """The gates, with ry(0) on each idle wire: Braket drops those, and IonQ has no identity."""
    used = {wire for gate in gates for wire in gate.qubits}
    return [*(Gate("ry", (wire,), 0.0) for wire in range(width) if wire not in used), *gates]


def braket_circuit(gates: Iterable[Gate]) -> Circuit:
    """Gates on integer wires as a circuit. A gate with several angles has them as a tuple."""
    from braket.circuits import Circuit

    circuit = Circuit()
    for name, wires, angle in gates:
        if name in SQRT_ISWAPS:
            name, angle = "xy", pi / 2 if name == "sqrt_iswap" else -pi / 2
        angles = () if angle is None else angle if isinstance(angle, tuple) else (angle,)
        getattr(circuit, "cnot" if name == "cx" else name)(*wires, *angles)
    return circuit


def _expression(angle: Any) -> Any:
    from braket.parametric import FreeParameter, FreeParameterExpression

    if not isinstance(angle, sympy.Expr):
        return angle
    for symbol in angle.free_symbols:
        if not _is_usable(symbol.name):
            raise InputError(
                f"Braket cannot have a parameter called {symbol.name!r}. "
                "Rename the symbol to something like 'theta_0'."
            )
    if isinstance(angle, sympy.Symbol):
        return FreeParameter(angle.name)
    return FreeParameterExpression(angle.subs(sympy.pi, float(sympy.pi)))


def _is_usable(name: str) -> bool:
    """Whether the name survives in the OpenQASM program that Braket writes."""
    from braket.default_simulator.openqasm.parser.generated.qasm3Lexer import qasm3Lexer

    reserved = {"b", "q", "pi", "tau", "euler", "true", "false", "im", "pragma"}
    keyword = f"'{name}'" in qasm3Lexer.literalNames
    return bool(re.fullmatch(r"[^\W\d]\w*", name)) and name not in reserved and not keyword
