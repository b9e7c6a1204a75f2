"""What the figures need of an encoding, cut down to a size that a page can hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from aae.report.stored.profiles import profiles

if TYPE_CHECKING:
    import cirq

    from aae.encoding.result import Encoding

MAX_AMPLITUDES = 1024
MAX_GATES = 400
MAX_POINTS = 50
MAX_WINDOWS = 24


@dataclass
class FigureData:
    """Keeps the first windows' training curves, and the encoding of lowest fidelity."""

    training: list[dict[str, Any]] = field(default_factory=list)
    worst: tuple[str, Encoding] | None = None

    def add(self, label: str, encoding: Encoding, qsvd_curve: Sequence[float] = ()) -> None:
        if self.worst is None or (encoding.fidelity or 0) < (self.worst[1].fidelity or 0):
            self.worst = (label, encoding)
        named = {**encoding.curves, "qSVD": qsvd_curve}
        curves = {name: _curve(losses) for name, losses in named.items() if len(losses)}
        if curves and len(self.training) < MAX_WINDOWS:
            self.training.append({"label": label, "curves": curves})

    def details(self) -> dict[str, Any]:
        if self.worst is None:
            return {}
        label, encoding = self.worst
        dense = encoding.target is not None
        return {
            "label": label,
            "training": self.training,
            "amplitudes": amplitudes(encoding.target, encoding.state()) if dense else None,
            **({} if dense else {"profiles": profiles(encoding)}),
            "circuit": outline(encoding.circuit),
        }


def amplitudes(target: Any, prepared: np.ndarray) -> dict[str, Any]:
    """Both vectors at evenly spaced indices, after removing the unobservable global phase."""
    target = np.ravel(target)
    overlap = np.vdot(prepared, target)
    aligned = prepared * (overlap / abs(overlap) if overlap else 1)
    indices = np.linspace(0, len(target) - 1, min(len(target), MAX_AMPLITUDES)).round().astype(int)

    def parts(vector: np.ndarray) -> dict[str, list[float]]:
        return {"real": vector[indices].real.tolist(), "imaginary": vector[indices].imag.tolist()}

    return {
        "length": len(target),
        "indices": indices.tolist(),
        "target": parts(target),
        "prepared": parts(aligned),
    }


def outline(circuit: cirq.AbstractCircuit) -> dict[str, Any]:
    """The first gates, each with its qubits and its symbol on each, without angles."""
    import cirq

    wires = {qubit: wire for wire, qubit in enumerate(sorted(circuit.all_qubits()))}
    gates = []
    for operation in islice(circuit.all_operations(), MAX_GATES):
        info = cirq.circuit_diagram_info(operation, default=None)
        symbols = info.wire_symbols if info else ("U",) * len(operation.qubits)
        if operation.qubits:
            gates.append(
                {
                    "qubits": [wires[qubit] for qubit in operation.qubits],
                    "symbols": [symbol.partition("(")[0][:3] for symbol in symbols],
                }
            )
    length = sum(bool(operation.qubits) for operation in circuit.all_operations())
    return {"qubits": len(wires), "length": length, "gates": gates}


def _curve(losses: Sequence[float]) -> dict[str, list[float]]:
    """Means over equal blocks of steps, which also calms the shot noise. A start is kept as is."""
    values = np.asarray(losses, float)
    steps = np.flatnonzero(np.isfinite(values))
    blocks = [steps[:1], *np.array_split(steps[1:], MAX_POINTS - 1)]
    return {
        "steps": [float(block.mean()) for block in blocks if len(block)],
        "losses": [float(values[block].mean()) for block in blocks if len(block)],
    }
