"""Any Braket ``Device``: one on AWS, a local simulator or emulator, or another provider's."""

from __future__ import annotations

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from braket.aws import AwsDevice
from braket.devices import LocalSimulator
from braket.emulation.emulator import Emulator

from aae_backends.adapters.choice import name_of
from aae_backends.adapters.common import UNSTATED_QUBITS, LocalSampler, provider_limits
from aae_backends.chips.braket import braket_chip, braket_gates, braket_limits
from aae_backends.chips.chip import Chip
from aae_backends.chips.circuit import with_parameters
from aae_backends.chips.gatesets import GateSet
from aae_backends.hardware.aws import AwsVendor, task_circuit
from aae_backends.hardware.vendor import (
    BlockingVendor,
    JobFailure,
    Reading,
    Results,
    Submission,
    Vendor,
    flawless_chip,
)
from aae_backends.sampler import Sampler
from aae_backends.simulators.braket import BraketSampler

_IDEAL = ("StateVectorSimulator", "DensityMatrixSimulator")  # the names of Braket's own engines


def is_local(device: Any) -> bool:
    return isinstance(device, LocalSimulator | Emulator)


def local_sampler(device: Any, seed: int) -> Sampler:
    is_noisy = noise_of(device) is not None
    if type(device) is LocalSimulator and device.name in _IDEAL and not is_noisy:
        return BraketSampler(seed)
    return LocalSampler(seed, BraketVendor(device), is_noisy or None, is_seeded=False)


def noise_of(device: Any) -> Any:
    model = getattr(device, "_noise_model", None)  # LocalSimulator has no accessor
    return model and [(each.noise, each.criteria) for each in model.instructions]


def vendor_class(device: Any) -> Callable[..., Vendor]:
    return AwsVendor if isinstance(device, AwsDevice) else BraketVendor


class BraketVendor(BlockingVendor):
    """Runs a task for each binding. A device that states native gates gets them verbatim."""

    def __init__(
        self,
        device: Any,
        max_shots_per_circuit: int | None = None,
        usd_per_shot: float | None = None,
        usd_per_job: float = 0.0,
    ) -> None:
        super().__init__()
        self._device, self.identity = device, name_of(device)
        self.limits = provider_limits(max_shots_per_circuit, 1, usd_per_shot, usd_per_job)
        document: dict[str, Any] = {}
        with suppress(AttributeError, NotImplementedError):
            document = json.loads(device.properties.json())
        paradigm = document.get("paradigm") or {}
        if paradigm.get("nativeGateSet"):
            self.chip = braket_chip(document)
            if not (max_shots_per_circuit or usd_per_shot):
                self.limits = replace(braket_limits(document, usd_per_job), max_executions=1)
        elif isinstance(device, Emulator) and (chip := _emulated_chip(device)):
            self.chip = chip
        else:
            sites = range(paradigm.get("qubitCount") or UNSTATED_QUBITS)
            self.chip = flawless_chip(GateSet("rx", "cx"), sites)
            self.has_map = self.is_calibrated = False

    def execute(self, job: Submission) -> Results:
        readings: list[Reading | JobFailure] = []
        for program, angles in job.circuits:
            for row in angles.tolist():
                gates = with_parameters(program.outline, row)
                circuit = task_circuit(program, gates, verbatim=self.has_map)
                if (result := self._device.run(circuit, shots=job.shots).result()) is None:
                    readings.append(JobFailure.stopped("it failed, or was cancelled"))
                else:
                    readings.append(Reading(result.measurements, result.measured_qubits))
        return readings


def _emulated_chip(emulator: Any) -> Chip | None:
    """``LocalEmulator.from_json`` keeps no document. Its noise model restates the calibration."""
    passes = vars(emulator._pass_manager)["_passes"]
    native = [gate.__name__ for each in passes for gate in getattr(each, "_native_gates", ())]
    if not native or emulator.noise_model is None:
        return None
    gates = braket_gates(native)
    pulses, couplers, readout = {}, {}, {}
    for instruction in emulator.noise_model.instructions:
        stated, rate = instruction.criteria.to_dict(), instruction.noise.probability
        at, names = min(stated["qubits"]), [name.lower() for name in stated.get("gates") or ()]
        # A depolarising rate is (d + 1) / d times the average infidelity, for d levels.
        if stated["__class__"] == "MeasureCriteria":
            readout[int(at)] = rate, rate
        elif stated["__class__"] == "GateCriteria" and not names:
            pulses[int(at)] = rate * 2 / 3
        elif gates.entangler in names:
            couplers[int(at[0]), int(at[1])] = rate * 4 / 5
    return Chip(gates, pulses, couplers, readout)
