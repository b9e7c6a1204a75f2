"""Google's processors, with the noise model of its quantum virtual machine."""

from __future__ import annotations

import inspect
import tomllib
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import cirq
from cirq.devices.noise_utils import PHYSICAL_GATE_TAG, OpIdentifier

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

# The Sycamore chips accept CZ too, but their model gives it no gate error.
_ENTANGLER_OF = {"rainbow": "sqrt_iswap", "weber": "sqrt_iswap", "willow_pink": "cz"}
_ENTANGLERS: dict[str, cirq.Gate] = {"sqrt_iswap": cirq.SQRT_ISWAP, "cz": cirq.CZ}
_CALIBRATED_AS = {"sqrt_iswap": cirq.ISwapPowGate, "cz": cirq.CZPowGate}
_PULSE = cirq.PhasedXZGate(x_exponent=1, z_exponent=0, axis_phase_exponent=0)
_WILLOW = Path(__file__).parent / "figures" / "google" / "willow_pink.toml"


class _Processor(NamedTuple):
    chip: Chip
    properties: Any  # its ``GoogleNoiseProperties``, whose sorted qubits are the chip's sites


class GoogleEmulator(Emulator):
    """Google's virtual machine: depolarising, thermal and coherent errors after each moment."""

    def __init__(self, seed: int = 0, *, processor: str, **undeclared: float) -> None:
        super().__init__(seed, **undeclared)
        if processor not in tuple(_ENTANGLER_OF):
            raise InputError(
                f"There is no processor {processor!r}. Choose from: {', '.join(_ENTANGLER_OF)}."
            )
        self._processor = processor
        self.chip = _load(processor).chip

    def label(self, site: int) -> str:
        qubit = _load(self._processor).properties.qubits[site]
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
    qubits = [_load(processor).properties.qubits[site] for site in sites]
    entangler = _ENTANGLERS[_ENTANGLER_OF[processor]]
    moment = cirq.Moment(
        (_PULSE if len(wires) == 1 else entangler).on(*(qubits[wire] for wire in wires))
        for wires in targets
    )
    # The model lets only those qubits decay that it sees in the circuit. A virtual Z shows it all.
    moments = [moment, cirq.Moment(cirq.Z.on_each(qubits))]
    return [
        from_kraus(tuple(map(qubits.index, operation.qubits)), cirq.kraus(operation))
        for operation in cirq.flatten_to_ops(
            _model(processor, sites).noisy_moments(moments, qubits)
        )
        if PHYSICAL_GATE_TAG not in operation.tags and not isinstance(operation.gate, cirq.ZPowGate)
    ]


@lru_cache(64)
def _model(processor: str, sites: tuple[int, ...]) -> cirq.NoiseModel:
    """The model of these qubits only, since it searches all its errors for every gate."""
    whole = _load(processor).properties
    qubits = {whole.qubits[site] for site in sites}
    own = {
        name: {key: value for key, value in getattr(whole, name).items() if key in qubits}
        for name in ("t1_ns", "tphi_ns", "readout_errors")
    } | {
        name: {key: v for key, v in getattr(whole, name).items() if qubits.issuperset(key.qubits)}
        for name in ("gate_pauli_errors", "fsim_errors")
    }
    return cirq_google.NoiseModelFromGoogleNoiseProperties(replace(whole, **own))


@cache
def _load(processor: str) -> _Processor:
    properties = _willow() if processor == "willow_pink" else _sycamore(processor)
    entangler, site_of = _ENTANGLER_OF[processor], {q: s for s, q in enumerate(properties.qubits)}
    pulses, couplers = {}, {}
    # On d levels, a Pauli error p is an average infidelity of p d / (d + 1).
    for gate, pauli_error in properties.gate_pauli_errors.items():
        sites = sorted(site_of[qubit] for qubit in gate.qubits)
        if gate.gate_type is cirq.PhasedXZGate:
            pulses[sites[0]] = pauli_error * 2 / 3
        elif gate.gate_type is _CALIBRATED_AS[entangler]:
            couplers[sites[0], sites[1]] = pauli_error * 4 / 5
    readout = {site_of[q]: tuple(errors) for q, errors in properties.readout_errors.items()}
    t1, dephasing = properties.t1_ns, properties.tphi_ns
    timing = Timing(
        dict.fromkeys(pulses, 1e-9 * properties.gate_times_ns[cirq.PhasedXZGate]),
        dict.fromkeys(couplers, 1e-9 * properties.gate_times_ns[_CALIBRATED_AS[entangler]]),
        {site: 1e-9 * t1[qubit] for qubit, site in site_of.items()},
        {site: 1e-9 / (0.5 / t1[q] + 1 / dephasing[q]) for q, site in site_of.items()},
        "moments",
        # Stored runs on Sycamore must find the qubits that they began on.
        in_placement=processor == "willow_pink",
    )
    return _Processor(Chip(GateSet("rx", entangler), pulses, couplers, readout, timing), properties)


def _sycamore(processor: str) -> Any:
    """The noise properties of a median calibration in ``cirq_google``."""
    convert: Any = cirq_google.noise_properties_from_calibration
    # Later versions of Cirq must be asked for the gate times that 1.5 assumes.
    times = inspect.signature(convert).parameters.get("gate_times_ns")
    options = {"gate_times_ns": "legacy"} if times and times.default is times.empty else {}
    return convert(cirq_google.engine.load_median_device_calibration(processor), **options)


def _willow() -> Any:
    """The noise properties from our table, so that every version of Cirq gives the same numbers."""
    table = tomllib.loads(_WILLOW.read_text(encoding="utf-8"))

    def qubit(name: str) -> cirq.Qid:
        return cirq.GridQubit(*map(int, name.split("_")))

    qubits = {qubit(name): row for name, row in table["qubits"].items()}
    pairs = {
        OpIdentifier(cirq.CZPowGate, *map(qubit, name.split("-")[::step])): row
        for name, row in table["couplers"].items()
        for step in (1, -1)
    }
    fsim = {gate: cirq.PhasedFSimGate(theta, phi=phi) for gate, (_, theta, phi) in pairs.items()}
    errors = {OpIdentifier(cirq.PhasedXZGate, q): row[0] for q, row in qubits.items()}
    for gate, (published, *_) in pairs.items():
        # The best CZs are published with less error than their decay and their coherent part
        # imply. The model then gives them those two, so placement and estimates should count them.
        times = (qubits[q][3:] for q in gate.qubits)
        decay = sum(cirq.qis.decoherence_pauli_error(t1, t, table["cz_ns"]) for t1, t in times)
        coherent = 1 - abs(cirq.unitary(fsim[gate]).trace() / 4) ** 2
        errors[gate] = max(published, float(decay + coherent))
    return cirq_google.GoogleNoiseProperties(
        gate_times_ns={
            cirq.PhasedXZGate: table["pulse_ns"],
            cirq.CZPowGate: table["cz_ns"],
            cirq.MeasurementGate: table["measurement_ns"],
            cirq.ZPowGate: 0.0,
        },
        t1_ns={q: row[3] for q, row in qubits.items()},
        tphi_ns={q: row[4] for q, row in qubits.items()},
        readout_errors={q: row[1:3] for q, row in qubits.items()},
        gate_pauli_errors=errors,
        fsim_errors=fsim,
    )
