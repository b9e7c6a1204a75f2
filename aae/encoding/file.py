"""The JSON form of an encoding's fields."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

from aae.config.ranges import CHOICES
from aae.targets import stored
from aae_backends.storage import require

# Format 2 adds native entanglers, tensors, and sparse data past 62 qubits. Format 3 adds S and T
# gates and ``_SINCE_FORMAT_3``. A file has the lowest format that holds it, for earlier releases.
FORMAT = 3
_SINCE_FORMAT_3 = {"controlled": False, "match": "amplitudes", "global_phase": 0.0}
_FORMAT_1_UP_TO = 62  # qubits
_MEASURED = ("measured_fidelity", "measured_stderr")
_OPTIONAL = ("expected_fidelity", *_MEASURED)


@dataclass(frozen=True)
class Trial:
    """One restart: its loss in each basis on fresh shots, and its fidelity, scored later."""

    losses: tuple[float, ...]
    fidelity: float | None


def to_document(encoding: Any) -> dict[str, Any]:
    """An ``Encoding`` as plain JSON values."""
    optional, data = {key: getattr(encoding, key) for key in _OPTIONAL}, encoding.data.to_document()
    if (version := _format_of(encoding, data)) == 3:
        optional |= {key: getattr(encoding, key) for key in _SINCE_FORMAT_3}
    return {
        "format": version,
        "fidelity": encoding.fidelity,
        "converged": encoding.converged,
        "method": encoding.method,
        "shots": encoding.shots,
        "ancillas": encoding.ancillas,
        "layout": encoding.layout,
        "gates": encoding.gates,
        "data": data,
        "trials": [asdict(trial) for trial in encoding.trials],
        "curves": dict(encoding.curves),
    } | {key: value for key, value in optional.items() if value is not None}


def _format_of(encoding: Any, data: dict[str, Any]) -> int:
    from aae.circuits.gates import ENTANGLERS

    names = {gate.name for gate in encoding.gates}
    if names & {"s", "t"} or any(getattr(encoding, k) != v for k, v in _SINCE_FORMAT_3.items()):
        return 3
    is_wide = "tensors" in data or encoding.data.qubits > _FORMAT_1_UP_TO
    return 2 if is_wide or names.intersection(ENTANGLERS) else 1


def fields_of(document: dict[str, Any]) -> dict[str, Any]:
    """The arguments of ``Encoding`` in a document. Raises a built-in error if it is malformed."""
    data, ancillas = stored.from_document(document["data"]), document["ancillas"]
    require(type(ancillas) is int and 0 <= ancillas <= 2, "a wrong number of ancillas")
    for key, kind in (("method", str), ("converged", bool), ("shots", int)):
        require(type(document[key]) is kind, f"a wrong {key}")
    trials, layout = document["trials"], document["layout"]
    expected = document.get("expected_fidelity")
    require(expected is None or 0 <= expected <= 1, "a wrong expected_fidelity")
    measured = {key: float(document[key]) for key in _MEASURED if _MEASURED[0] in document}
    require(all(map(math.isfinite, measured.values())), "a wrong measured_fidelity")
    later = {key: document.get(key, usual) for key, usual in _SINCE_FORMAT_3.items()}
    require(later["match"] in CHOICES["match"], "a wrong match")
    require(math.isfinite(later["global_phase"]), "a wrong global_phase")
    controlled = later["controlled"]
    require(type(controlled) is bool and not (controlled and ancillas), "a wrong controlled")
    width = controlled + data.qubits + ancillas
    gates = tuple(_gate(*entry, width=width) for entry in document["gates"])
    require(not controlled or all(map(_keeps_control, gates)), "a gate that changes the control")
    return {
        **measured,
        **later,
        **{key: document[key] for key in ("ancillas", "method", "converged", "shots")},
        "gates": gates,
        "data": data,
        "trials": tuple(Trial(tuple(map(float, t["losses"])), t["fidelity"]) for t in trials),
        "curves": {name: list(map(float, curve)) for name, curve in document["curves"].items()},
        "layout": None if layout is None else tuple(layout),
        "expected_fidelity": expected,
    }


def _keeps_control(gate: Any) -> bool:
    """An idle control has a gate or two that do nothing."""
    from aae.circuits.control import keeps_control

    return keeps_control(gate) or (gate.name, gate.angle) in (("ry", 0), ("z", None))


def _gate(name: str, qubits: list[int], angle: float | None, *, width: int) -> Any:
    from aae.circuits.gates import Gate, is_known

    gate = Gate(name, tuple(qubits), None if angle is None else float(angle))
    require(
        (angle is None or math.isfinite(angle))
        and is_known(gate)
        and len(set(qubits)) == len(qubits)
        and all(type(qubit) is int and 0 <= qubit < width for qubit in qubits),
        "a malformed gate",
    )
    return gate
