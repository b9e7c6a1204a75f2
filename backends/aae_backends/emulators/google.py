"""Google's quantum virtual machine, compiled to √iSWAP."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import cirq
from cirq.devices.noise_utils import PHYSICAL_GATE_TAG

from aae_backends.chips.calibration import layers
from aae_backends.chips.chip import Chip, Timing
from aae_backends.chips.circuit import ChipCircuit
from aae_backends.chips.gatesets import GateSet
from aae_backends.emulators.channels import Channel, from_kraus
from aae_backends.emulators.emulator import Emulator
from aae_backends.errors import InputError
from aae_backends.translation.gates import Gate

with warnings.catch_warnings():
    warnings.simplefilter("ignore", FutureWarning)  # about Google's cloud client, which we skip
    import cirq_google

_PROCESSORS = ("rainbow", "weber")
_PULSE = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)


class _Machine(NamedTuple):
    chip: Chip
    qubits: list[cirq.GridQubit]
    noise: cirq.NoiseModel


class GoogleEmulator(Emulator):
    """Google's virtual machine, with √iSWAP. It accepts CZ too, but gives that no gate error."""

    def __init__(self, seed: int = 0, *, processor: str, **undeclared: float) -> None:
        super().__init__(seed, **undeclared)
        if processor not in _PROCESSORS:
            raise InputError(
                f"There is no processor {processor!r}. Choose from: {', '.join(_PROCESSORS)}."
            )
        self._processor = processor
        self.chip = _machine(processor).chip

    def label(self, site: int) -> str:
        qubit = _machine(self._processor).qubits[site]
        return f"{qubit.row}_{qubit.col}"

    def channels(self, program: ChipCircuit) -> Iterator[Gate | Channel]:
        moments: dict[int, list[Gate]] = defaultdict(list)
        for layer, gate in zip(layers(program.gates), program.gates, strict=True):
            moments[layer].append(gate)
        for layer in sorted(moments):
            physical = [gate for gate in moments[layer] if gate.name != "rz"]
            yield from physical
            targets = tuple(sorted(gate.qubits for gate in physical))
            yield from _noise(self._processor, program.patch.sites, targets)
            yield from (gate for gate in moments[layer] if gate.name == "rz")


@lru_cache(4096)
def _noise(
    processor: str, sites: tuple[int, ...], targets: tuple[tuple[int, ...], ...]
) -> list[Channel]:
    """What the virtual machine adds after a moment with gates on ``targets``, idling included."""
    machine = _machine(processor)
    qubits: list[Any] = [machine.qubits[site] for site in sites]
    moment = cirq.Moment(
        (_PULSE if len(wires) == 1 else cirq.SQRT_ISWAP).on(*(qubits[wire] for wire in wires))
        for wires in targets
    )
    # The model lets only those qubits decay that it sees in the circuit. A virtual Z shows it all.
    noisy = machine.noise.noisy_moments([moment, cirq.Moment(cirq.Z.on_each(qubits))], qubits)
    return [
        from_kraus(tuple(map(qubits.index, operation.qubits)), cirq.kraus(operation))
        for operation in cirq.flatten_to_ops(noisy)
        if PHYSICAL_GATE_TAG not in operation.tags and not isinstance(operation.gate, cirq.ZPowGate)
    ]


@cache
def _machine(processor: str) -> _Machine:
    calibration = cirq_google.engine.load_median_device_calibration(processor)
    properties = cirq_google.noise_properties_from_calibration(calibration)
    qubits: list[Any] = properties.qubits
    pulses, couplers = {}, {}
    for gate, pauli_error in properties.gate_pauli_errors.items():
        sites = sorted(map(qubits.index, gate.qubits))
        if gate.gate_type is cirq.PhasedXZGate:
            pulses[sites[0]] = pauli_error * 2 / 3
        elif gate.gate_type is cirq.ISwapPowGate:
            couplers[sites[0], sites[1]] = pauli_error * 4 / 5
    readout: Any = {
        qubits.index(qubit): tuple(errors) for qubit, errors in properties.readout_errors.items()
    }
    t1, dephasing = properties.t1_ns, properties.tphi_ns
    timing = Timing(
        dict.fromkeys(pulses, 1e-9 * properties.gate_times_ns[cirq.PhasedXZGate]),
        dict.fromkeys(couplers, 1e-9 * properties.gate_times_ns[cirq.ISwapPowGate]),
        {site: 1e-9 * t1[qubit] for site, qubit in enumerate(qubits)},
        {site: 1e-9 / (0.5 / t1[q] + 1 / dephasing[q]) for site, q in enumerate(qubits)},
        "moments",
        in_placement=False,  # stored runs must find the qubits that they began on
    )
    return _Machine(
        Chip(GateSet("rx", "sqrt_iswap"), pulses, couplers, readout, timing),
        qubits,
        cirq_google.NoiseModelFromGoogleNoiseProperties(properties),
    )
