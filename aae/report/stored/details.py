"""What the figures need of an encoding, cut down to a size that a page can hold."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from aae.report.stored.profiles import as_matched, profiles
from aae.report.stored.schema import fault, real

if TYPE_CHECKING:
    import cirq

    from aae.encoding.result import Encoding

# A figure 1,440 pixels wide shows no more than these, and more would only swell the files.
_MAX_AMPLITUDES = 1024
_MAX_GATES = 400
_MAX_CURVE_POINTS = 50
_MAX_WINDOWS = 24
_MAX_ROW_POINTS = 256
_LEAST_SIDE = 4  # a smaller matrix makes no picture, and is drawn as a curve

_CURVE = {"steps": [real], "losses": [real]}
_PARTS = {"real": [real], "imaginary": [real]}
SHAPE = {
    "label?": str,
    "training?": [{"label": str, "curves": lambda curves: _are_curves(curves)}],
    "amplitudes?": {"length": int, "indices": [int], "target": _PARTS, "prepared": _PARTS},
    "profiles?": [
        {"across": str, "up": str, "places": [real], "target": [real], "prepared": [real]}
    ],
    "circuit?": {"qubits": int, "length": int, "gates": [{"qubits": [int], "symbols": [str]}]},
}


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
        if curves and len(self.training) < _MAX_WINDOWS:
            self.training.append({"label": label, "curves": curves})

    def details(self) -> dict[str, Any]:
        if self.worst is None:
            return {}
        label, encoding = self.worst
        dense = encoding.target is not None
        return {
            "label": label,
            "training": self.training,
            "amplitudes": amplitudes_of(encoding) if dense else None,
            **({} if dense else {"profiles": profiles(encoding)}),
            "circuit": outline(encoding.circuit),
        }


def amplitudes_of(encoding: Encoding) -> dict[str, Any]:
    """The ``amplitudes`` of dense data and of its encoding."""
    both = as_matched(encoding, encoding.data.dense(), encoding.state())
    return amplitudes(*both) | {"are_moduli": encoding.match == "probabilities"}


def amplitudes(target: Any, prepared: np.ndarray) -> dict[str, Any]:
    """Both vectors at evenly spaced indices, after removing the unobservable global phase."""
    target = np.ravel(target)
    overlap = np.vdot(prepared, target)
    aligned = prepared * (overlap / abs(overlap) if overlap else 1)
    shown = min(len(target), _MAX_AMPLITUDES)
    indices = np.linspace(0, len(target) - 1, shown).round().astype(int)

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
    for operation in islice(circuit.all_operations(), _MAX_GATES):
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


def side_by_side(encoding: Encoding, longest_side: int) -> dict[str, Any]:
    """The original and the recovered row, as pictures of levels up to 255 or else as curves."""
    from aae.targets.images import as_picture

    data, form = encoding.data, getattr(encoding.data, "form", None)
    is_matrix = len(data.shape) == 2 and min(data.shape) >= _LEAST_SIDE
    states = as_matched(encoding, data.dense(), encoding.state())
    if form is None and not is_matrix:
        step = math.ceil(math.prod(data.shape) / _MAX_ROW_POINTS)
        both = np.array([*map(data.recover, states)]).reshape(2, -1)[:, ::step]
        both = both.real / (np.abs(both).max() or 1)
        original, recovered = both.round(4).tolist()
        return {"original": original, "recovered": recovered, "step": step}
    both = np.array([as_picture(data.recover(state)) for state in states])
    both = np.abs(both) if data.is_complex else both.real
    low, high = min(0, both[0].min()), getattr(form, "white", None) or max(0, both[0].max())
    step = math.ceil(max(both.shape[1:3]) / longest_side)
    shares = (both[:, ::step, ::step, : 3 if both.shape[3] > 2 else 1] - low) / (high - low)
    original, recovered = np.rint(255 * shares.clip(0, 1)).astype(int).tolist()
    return {"original": original, "recovered": recovered, "step": step}


def _are_curves(by_stage: Any) -> bool:
    return isinstance(by_stage, dict) and not fault(list(by_stage.values()), [_CURVE])


def _curve(losses: Sequence[float]) -> dict[str, list[float]]:
    """Means over equal blocks of steps, which also calms the shot noise. A start is kept as is."""
    values = np.asarray(losses, float)
    steps = np.flatnonzero(np.isfinite(values))
    blocks = [steps[:1], *np.array_split(steps[1:], _MAX_CURVE_POINTS - 1)]
    return {
        "steps": [float(block.mean()) for block in blocks if len(block)],
        "losses": [float(values[block].mean()) for block in blocks if len(block)],
    }
