"""A gate list as a PennyLane quantum function, with its global phase."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from math import pi
from typing import Any

from aae_backends.errors import InputError
from aae_backends.extras import require
from aae_backends.translation.gates import SQRT_ISWAPS, Gate

Wires = Iterable[Hashable] | Hashable | None

_NAMES = {
    **{"rx": "RX", "ry": "RY", "rz": "RZ", "zz": "IsingZZ"},
    **{"h": "Hadamard", "x": "PauliX", "z": "PauliZ", "cx": "CNOT", "cz": "CZ"},
    **{"s": "S", "t": "T"},
}


def to_pennylane(gates: Sequence[Gate], width: int, phase: float = 0.0) -> Callable[..., None]:
    """A quantum function ``prepare(wires)`` that puts qubit i of the gates on ``wires[i]``."""
    require("pennylane", "Export to PennyLane")

    def prepare(wires: Wires = None) -> None:
        """Prepare the data from |0…0⟩. The first wire, 0 by default, is the most significant."""
        _queue(gates, width, wires)
        if phase:
            import pennylane as qml

            qml.GlobalPhase(-phase)

    return prepare


def to_pennylane_with_angles(
    gates: Sequence[Gate], width: int, symbols: Sequence[Any]
) -> Callable[..., None]:
    """As ``to_pennylane``, but ``prepare(angles, wires)`` has an angle for each of ``symbols``."""
    require("pennylane", "Export to PennyLane")

    def prepare(angles: Any, wires: Wires = None) -> None:
        """Prepare a row from its angles. Angles of shape (rows, symbols) are broadcast."""
        import pennylane as qml

        if isinstance(angles, list | tuple) and angles:
            angles = qml.math.stack(angles)
        shape = tuple(qml.math.shape(angles))
        if len(shape) not in (1, 2) or shape[-1] != len(symbols):
            raise InputError(
                f"The angles have shape {shape}, and the circuit takes ({len(symbols)},) or "
                f"(rows, {len(symbols)}). Pass batch.angles or some of its rows, not the data."
            )
        columns = {symbol: angles[..., k] for k, symbol in enumerate(symbols)}
        _queue([g._replace(angle=columns.get(g.angle, g.angle)) for g in gates], width, wires)

    return prepare


def _queue(gates: Sequence[Gate], width: int, wires: Wires) -> None:
    import pennylane as qml

    labels = qml.wires.Wires(range(width) if wires is None else wires)
    if len(labels) != width:
        raise InputError(
            f"The circuit has {width} qubits, any ancillas included, but the wires are "
            f"{labels.tolist()}. Give one wire for each qubit."
        )
    for idle in sorted(set(range(width)).difference(*(gate.qubits for gate in gates))):
        qml.Identity(labels.subset(idle))  # or a device without fixed wires would drop it
    for name, qubits, angle in gates:
        if name in SQRT_ISWAPS:
            qml.IsingXY(pi / 2 if name == "sqrt_iswap" else -pi / 2, labels.subset(qubits))
        else:
            angles = () if angle is None else (angle,)
            getattr(qml, _NAMES[name])(*angles, wires=labels.subset(qubits))
