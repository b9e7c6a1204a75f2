"""A Qiskit ``Target`` as a chip."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from aae_backends.adapters.common import UNSTATED_QUBITS
from aae_backends.chips.chip import Chip, Timing
from aae_backends.chips.gatesets import GateSet
from aae_backends.chips.ibm import ibm_chip
from aae_backends.errors import InputError
from aae_backends.hardware.vendor import flawless_chip
from aae_backends.translation.qiskit import QISKIT_NAMES

_ENTANGLERS = ("cz", "ecr", "cx", "zz", "xx", "iswap")  # those that take one gate for a CZ first


def gates_among(names: Any) -> GateSet:
    """How to compile for these gates of Qiskit's. Qiskit then translates any that is not there."""
    entangler = next((each for each in _ENTANGLERS if QISKIT_NAMES.get(each, each) in names), "cx")
    if "sx" in names and "rx" not in names:
        return GateSet("sx", entangler)
    return GateSet("prx" if "r" in names and "rz" not in names else "rx", entangler)


def chip_of(backend: Any, target: Any) -> tuple[Chip, bool, bool]:
    """The chip, whether its couplers are stated, and whether its errors are."""
    if "sx" in target and callable(getattr(backend, "properties", None)) and backend.properties():
        return ibm_chip(backend), True, True
    gates = gates_among(target.operation_names)
    pulses = _figures(target, {"prx": "r"}.get(gates.pulses, gates.pulses), 1)
    couplers = _figures(target, QISKIT_NAMES.get(gates.entangler, gates.entangler), 2)
    if couplers is None:
        raise InputError(f"{backend.name} has no two-qubit gate. Choose another backend.")
    sites = range(target.num_qubits or UNSTATED_QUBITS)
    chip = flawless_chip(gates, sites, couplers or None)
    if all(getattr(each, "error", None) is None for each in couplers.values()):
        return chip, bool(couplers), False
    pulses, readouts = pulses or {}, _figures(target, "measure", 1) or {}
    chip = replace(
        chip,
        one_qubit_errors={site: _stated(pulses.get((site,)), "error") for site in sites},
        two_qubit_errors={pair: _stated(own, "error", 1.0) for pair, own in couplers.items()},
        readout_errors={site: (_stated(readouts.get((site,)), "error"),) * 2 for site in sites},
    )
    if qubits := dict(enumerate(target.qubit_properties or ())):
        timing = Timing(
            {site: _stated(pulses.get((site,)), "duration") for site in sites},
            {pair: _stated(own, "duration") for pair, own in couplers.items()},
            {site: getattr(qubit, "t1", None) for site, qubit in qubits.items()},
            {site: getattr(qubit, "t2", None) for site, qubit in qubits.items()},
        )
        chip = replace(chip, timing=timing)
    return chip, True, True


def _figures(target: Any, name: str, width: int) -> dict[Any, Any] | None:
    """A gate's properties by qubits; empty if it runs on any. Another of its width stands in."""
    alike = (
        each
        for each in sorted(target.operation_names - {"delay", "id", "measure", "reset", "rz"})
        if getattr(target.operation_from_name(each), "num_qubits", None) == width
    )
    if (found := name if name in target else next(alike, None)) is None:
        return None
    return {qubits: own for qubits, own in target[found].items() if qubits is not None}


def _stated(properties: Any, figure: str, otherwise: float = 0.0) -> float:
    value = getattr(properties, figure, None)
    return otherwise if value is None else value
