"""Any Cirq circuit as a flat list of eight kinds of gate, or of those and native entanglers."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import singledispatch
from typing import Any, NamedTuple

import cirq
import numpy as np
import sympy

from aae_backends.errors import InputError

# The elementary gates in Cirq: those that take an angle, and those that do not.
ROTATIONS = {"rx": cirq.rx, "ry": cirq.ry, "rz": cirq.rz}
FIXED = {"h": cirq.H, "x": cirq.X, "z": cirq.Z, "cx": cirq.CNOT, "cz": cirq.CZ}
SQRT_ISWAPS = {"sqrt_iswap": cirq.SQRT_ISWAP, "sqrt_iswap_inv": cirq.SQRT_ISWAP_INV}
PHASE_GATES = {"s": cirq.S, "t": cirq.T}  # which a Clifford+T circuit has by name
_ROTATIONS = {cirq.Rx: "rx", cirq.Ry: "ry", cirq.Rz: "rz"}
_POWERS = {cirq.XPowGate: "rx", cirq.YPowGate: "ry", cirq.ZPowGate: "rz"}
_NEGLIGIBLE = 1e-12  # an angle or an imaginary part below it is rounding


class Gate(NamedTuple):
    """One gate of a gate list.

    ``angle`` is in radians: a float, a SymPy expression, or None for a fixed gate.
    """

    name: str
    qubits: tuple[Any, ...]
    angle: Any = None

    @property
    def is_numeric(self) -> bool:
        """Whether it has no symbolic angle."""
        return self.angle is None or isinstance(self.angle, float | int | np.number)


@contextmanager
def quiet_cirq() -> Iterator[None]:
    """Silence the deprecation notice that Cirq's own decompositions trip."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "In cirq 1.6", FutureWarning)
        yield


@singledispatch
def lower(circuit: cirq.AbstractCircuit, native: bool = False) -> list[Gate]:
    """The circuit over ``rx``, ``ry``, ``rz``, ``h``, ``x``, ``z``, ``cx`` and ``cz``, in order.

    The first three have an angle θ and mean exp(−iθP/2). ``cx`` lists its control first. These
    eight gates pass through exactly. Any other is decomposed up to a global phase, or refused by
    name. Identities vanish. Real one-qubit gates, SWAP and controlled ``ry`` give no ``rx`` or
    ``rz``, so they stay real.

    With ``native``, a power of ``cirq.ZZ`` stays one gate, ``zz``, and so do ``sqrt_iswap`` and
    ``sqrt_iswap_inv``, which the module ``entanglers`` defines, and ``s`` and ``t``.
    """
    distinct = {id(moment): moment for moment in circuit}  # a long circuit may repeat a few
    with quiet_cirq():
        lowered = {
            key: [gate for operation in moment for gate in _lower(operation, native)]
            for key, moment in distinct.items()
        }
    return [gate for moment in circuit for gate in lowered[id(moment)]]


def lower_onto(
    circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid], native: bool = False
) -> list[Gate]:
    """``lower``, with each qubit replaced by its index in ``qubits``."""
    index = {qubit: wire for wire, qubit in enumerate(qubits)}
    if len(index) < len(qubits) or not circuit.all_qubits() <= index.keys():
        raise InputError(
            f"The circuit acts on {sorted(circuit.all_qubits())}, but the qubits given are "
            f"{list(qubits)}. List each of its qubits once."
        )
    return [
        Gate(name, tuple(index[qubit] for qubit in targets), angle)
        for name, targets, angle in lower(circuit, native)
    ]


def global_phase(circuit: cirq.AbstractCircuit) -> Any:
    """The angle of the global phase that ``lower`` drops with ``native``.

    That is of numeric global phase operations, and of powers of ZZ, where it may be symbolic.
    """
    angles = []
    for gate in (operation.gate for operation in circuit.all_operations()):
        if isinstance(gate, cirq.GlobalPhaseGate) and not cirq.is_parameterized(gate):
            angles.append(float(np.angle(complex(gate.coefficient))))
        elif isinstance(gate, cirq.ZZPowGate):
            angles.append(_half_turns(gate.exponent * (gate.global_shift + 0.5)))
    return _angle(sum(angles))


def zz_in_cnots(qubits: tuple[Any, ...], angle: Any) -> list[Gate]:
    """exp(−iθ ZZ/2), exactly."""
    return [Gate("cx", qubits), Gate("rz", qubits[1:], angle), Gate("cx", qubits)]


def _lower(operation: cirq.Operation, native: bool) -> Iterator[Gate]:
    gate: Any = operation.gate
    qubits = operation.qubits
    if any(qubit.dimension != 2 for qubit in qubits):
        raise _refusal(operation, "acts on a qudit")
    if type(gate) in _ROTATIONS:
        # The public ``exponent`` is the angle over π, which has lost the last bit.
        yield Gate(_ROTATIONS[type(gate)], qubits, _angle(gate._rads))
    elif isinstance(gate, cirq.IdentityGate | cirq.GlobalPhaseGate | cirq.WaitGate):
        return
    elif native and isinstance(gate, cirq.ZPowGate) and gate in PHASE_GATES.values():
        yield Gate("s" if gate == cirq.S else "t", qubits)
    elif (
        known := _entangler(gate, qubits, native)
        or _power(gate, qubits)
        or _controlled(gate, qubits)
    ):
        yield from known
    elif len(qubits) == 1 and cirq.has_unitary(operation):
        yield from _one_qubit(cirq.unitary(operation), qubits)
    else:
        for part in _parts(operation):
            yield from _lower(part, native and gate is None)  # within a subcircuit


def _angle(value: Any) -> Any:
    if isinstance(value, sympy.Expr) and value.free_symbols:
        return value
    if not math.isfinite(value):
        raise InputError(f"A gate has the angle {value}. Use finite angles.")
    return float(value)


def _half_turns(exponent: Any) -> Any:
    return _angle(exponent * (sympy.pi if isinstance(exponent, sympy.Expr) else math.pi))


def _entangler(gate: Any, qubits: tuple[cirq.Qid, ...], native: bool) -> list[Gate] | None:
    """A ZZ rotation or √iSWAP, unless Cirq is to decompose it; None for any other gate."""
    if isinstance(gate, cirq.ZZPowGate):
        if native:
            return [Gate("zz", qubits, _half_turns(gate.exponent))]
        if gate.global_shift == -0.5:  # Cirq's rule would lose the phase of a gate list's zz
            return zz_in_cnots(qubits, _half_turns(gate.exponent))
    if native and isinstance(gate, cirq.ISwapPowGate):
        return [Gate(name, qubits) for name, known in SQRT_ISWAPS.items() if gate == known]
    return None


def _power(gate: Any, qubits: tuple[cirq.Qid, ...]) -> list[Gate] | None:
    """Powers of the Paulis, H, CNOT, CZ and SWAP; None for any other gate."""
    if not isinstance(gate, cirq.EigenGate):
        return None
    if isinstance(gate.exponent, int | float) and gate.exponent % 2 == 1:
        for kind, name in (
            (cirq.CXPowGate, "cx"),
            (cirq.CZPowGate, "cz"),
            (cirq.HPowGate, "h"),
            (cirq.XPowGate, "x"),
            (cirq.ZPowGate, "z"),
        ):
            if isinstance(gate, kind):
                return [Gate(name, qubits)]
        if isinstance(gate, cirq.SwapPowGate):
            return [Gate("cx", qubits), Gate("cx", qubits[::-1]), Gate("cx", qubits)]
    angle = _half_turns(gate.exponent)
    for pauli, name in _POWERS.items():
        if isinstance(gate, pauli):
            return [Gate(name, qubits, angle)]
    if isinstance(gate, cirq.CZPowGate):
        return [Gate("rz", qubits[:1], angle / 2), *_controlled_rotation("rz", qubits, angle)]
    return None


def _controlled(gate: Any, qubits: tuple[cirq.Qid, ...]) -> list[Gate] | None:
    """A rotation with one control; None for any other gate."""
    if not isinstance(gate, cirq.ControlledGate):
        return None
    rotation: Any = gate.sub_gate
    values = list(gate.control_values.expand())
    if type(rotation) not in _ROTATIONS or values not in ([(0,)], [(1,)]):
        return None
    flip = [Gate("x", qubits[:1])] if values == [(0,)] else []
    name, angle = _ROTATIONS[type(rotation)], _angle(rotation._rads)
    return [*flip, *_controlled_rotation(name, qubits, angle), *flip]


def _controlled_rotation(name: str, qubits: tuple[cirq.Qid, ...], angle: Any) -> list[Gate]:
    reverse = Gate("cz" if name == "rx" else "cx", qubits)
    return [Gate(name, qubits[1:], angle / 2), reverse, Gate(name, qubits[1:], -angle / 2), reverse]


def _one_qubit(matrix: np.ndarray, qubits: tuple[cirq.Qid, ...]) -> list[Gate]:
    if not np.any(abs(matrix.imag) > _NEGLIGIBLE):
        reflection = [Gate("z", qubits)] if np.linalg.det(matrix).real < 0 else []
        return [*reflection, Gate("ry", qubits, 2 * math.atan2(*matrix.real[::-1, 0]))]
    angles = cirq.deconstruct_single_qubit_matrix_into_angles(matrix)
    return [
        Gate(name, qubits, float(angle))
        for name, angle in zip(("rz", "ry", "rz"), angles, strict=True)
        if abs(angle) > _NEGLIGIBLE
    ]


def _parts(operation: cirq.Operation) -> list[cirq.Operation]:
    """One step of decomposition, by Cirq's own rule or else from the matrix."""
    gate = operation.gate
    if cirq.is_measurement(operation) or cirq.control_keys(operation):
        raise _refusal(operation, "measures, or depends on a measurement")
    numeric = cirq.has_unitary(operation)
    # Cirq controls the parts of a gate one by one, which turns a dropped global phase into a
    # wrong relative one, and its rule for a matrix fails on qubits that are out of order.
    unsound = isinstance(gate, cirq.MatrixGate)
    if isinstance(gate, cirq.ControlledGate):
        unsound = not (numeric and (gate.sub_gate.num_qubits() == 1 or gate.sub_gate == cirq.CZ))
    parts = None if unsound else cirq.decompose_once(operation, None)
    if parts is not None:
        if not {qubit for part in parts for qubit in part.qubits} <= set(operation.qubits):
            raise _refusal(operation, "needs ancilla qubits")
        return parts
    if not numeric:
        symbolic = cirq.is_parameterized(operation)
        raise _refusal(operation, "has no symbolic decomposition" if symbolic else "is not unitary")
    matrix, qubits = cirq.unitary(operation), list(operation.qubits)
    if len(qubits) == 2:
        a, b = qubits
        return cirq.two_qubit_matrix_to_cz_operations(a, b, matrix, allow_partial_czs=False)
    line = cirq.LineQubit.range(len(qubits))
    circuit = cirq.Circuit(cirq.quantum_shannon_decomposition(list(line), matrix))
    if not cirq.allclose_up_to_global_phase(circuit.unitary(line, line), matrix, atol=1e-6):
        raise _refusal(operation, "has a matrix that Cirq decomposes wrongly")
    return list(circuit.transform_qubits(dict(zip(line, qubits, strict=True))).all_operations())


def _refusal(operation: cirq.Operation, cause: str) -> InputError:
    return InputError(
        f"Cannot translate {operation}: it {cause}. Rewrite it with rotations, H, CNOT and CZ."
    )
