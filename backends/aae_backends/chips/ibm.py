"""An IBM backend's calibration as a chip."""

from __future__ import annotations

from typing import Any

from aae_backends.chips.calibration import Coupler
from aae_backends.chips.chip import Chip, Timing
from aae_backends.chips.gatesets import GateSet
from aae_backends.errors import InputError


def ibm_chip(backend: Any) -> Chip:
    """The chip of a live backend, or of a snapshot of one."""
    target, properties = backend.target, backend.properties()
    entangler = next((name for name in ("cz", "ecr", "cx") if name in target), None)
    if entangler is None or "sx" not in target:
        raise InputError(
            f"{backend.name} has the gates {sorted(target.operation_names)}, and we compile to sx "
            "with cz, ecr or cx. Choose another device."
        )
    couplers: dict[tuple[int, int], float] = {}
    for (a, b), gate in sorted(target[entangler].items(), key=lambda item: _error(item[1])):
        if (b, a) not in couplers:
            couplers[a, b] = _error(gate)
    pulses, readout = {}, {}
    for (site,), gate in target["sx"].items():
        figures = properties.qubit_property(site) if properties else {}
        mean = _error(target["measure"].get((site,)))
        pulses[site] = _error(gate)
        readout[site] = (
            figures.get("prob_meas1_prep0", [mean])[0],
            figures.get("prob_meas0_prep1", [mean])[0],
        )
    qubits = dict(enumerate(target.qubit_properties or ()))
    timing = Timing(
        {site: _seconds(target["sx"][(site,)]) for site in pulses},
        {pair: _seconds(target[entangler][pair]) for pair in couplers},
        {site: getattr(qubit, "t1", None) for site, qubit in qubits.items()},
        {site: getattr(qubit, "t2", None) for site, qubit in qubits.items()},
    )
    partial = {
        pair: Coupler(_error(gate), _seconds(gate))
        for pair, gate in target.get("rzz", {}).items()
        if pair in couplers  # so that it runs in the direction of the entangler
    }
    return Chip(GateSet("sx", entangler), pulses, couplers, readout, timing, partial)


def _seconds(instruction: Any) -> float:
    return getattr(instruction, "duration", None) or 0.0


def _error(instruction: Any) -> float:
    """What is not calibrated counts as broken."""
    error = getattr(instruction, "error", None)
    return 1.0 if error is None else error
