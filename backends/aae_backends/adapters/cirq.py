"""Any ``cirq.Sampler``: a provider's service, Google's virtual machine or a simulator."""

from __future__ import annotations

from collections.abc import Callable
from math import pi
from typing import Any

import cirq
import numpy as np
import sympy

from aae_backends.adapters.choice import name_of
from aae_backends.adapters.common import UNSTATED_QUBITS, LocalSampler, provider_limits
from aae_backends.chips.circuit import ChipCircuit, with_parameters
from aae_backends.chips.gatesets import GateSet
from aae_backends.errors import InputError
from aae_backends.hardware.vendor import (
    BlockingVendor,
    Reading,
    Results,
    Submission,
    Vendor,
    flawless_chip,
)
from aae_backends.sampler import Sampler
from aae_backends.simulators.cirq import CirqSampler
from aae_backends.simulators.noisy_cirq import NoisyCirqSampler

# √iSWAP comes before CZ, which Google's Sycamore processors accept but do not calibrate.
_ENTANGLERS = {
    "sqrt_iswap": cirq.SQRT_ISWAP,
    "cz": cirq.CZ,
    "cx": cirq.CNOT,
    "zz": cirq.ZZ**0.5,
    "xx": cirq.XX**0.5,
    "iswap": cirq.ISWAP,
}
_POWERS = {"rx": cirq.X, "rz": cirq.Z, "zz": cirq.ZZ, "xx": cirq.XX}
_KEY = "m"


def with_noise(noise: Any) -> cirq.Sampler:
    try:
        return cirq.DensityMatrixSimulator(noise=noise)
    except (TypeError, ValueError):
        raise InputError(
            "noise must be a cirq.NoiseModel or a channel on one qubit, such as "
            f"cirq.depolarize(0.001), not {noise!r:.80}."
        ) from None


def is_local(sampler: Any) -> bool:
    return isinstance(sampler, cirq.SimulatesSamples) or _is_virtual_machine(sampler)


def local_sampler(sampler: Any, seed: int) -> Sampler:
    is_noisy = _is_virtual_machine(sampler) or noise_of(sampler) is not None
    if type(sampler) in (cirq.Simulator, cirq.DensityMatrixSimulator):
        return NoisyCirqSampler(seed, noise=sampler.noise) if is_noisy else CirqSampler(seed)
    return LocalSampler(seed, CirqVendor(sampler), is_noisy or None, is_seeded=False)


def noise_of(sampler: Any) -> Any:
    noise = getattr(sampler, "noise", None)
    if noise in (None, cirq.NO_NOISE):
        return None
    return noise, getattr(noise, "__dict__", None)


def vendor_class(sampler: Any) -> Callable[..., Vendor]:
    return CirqVendor


def _is_virtual_machine(sampler: Any) -> bool:
    kind = type(getattr(sampler, "processor", None))
    return kind.__name__ == "SimulatedLocalProcessor" and kind.__module__.startswith("cirq_google")


class CirqVendor(BlockingVendor):
    """Sends sweeps to ``run_batch``. ``cirq_device`` is for a sampler that shows none."""

    def __init__(
        self,
        sampler: Any,
        cirq_device: Any = None,
        max_shots_per_circuit: int | None = None,
        usd_per_shot: float | None = None,
        usd_per_job: float = 0.0,
    ) -> None:
        super().__init__()
        processor = getattr(sampler, "processor", None)
        self._sampler = sampler
        self.identity = name_of(sampler)
        self.limits = provider_limits(max_shots_per_circuit, None, usd_per_shot, usd_per_job)
        if cirq_device is None:
            cirq_device = processor.get_device() if processor else getattr(sampler, "device", None)
        metadata = getattr(cirq_device, "metadata", None)
        self.has_map, self.is_calibrated = metadata is not None, False
        if metadata is None:
            self._qubits: list[Any] = cirq.LineQubit.range(UNSTATED_QUBITS)
            self.chip = flawless_chip(GateSet("rx", "cx"), range(UNSTATED_QUBITS))
            self._turns_by_phased_xz = False
            return
        self._qubits = sorted(metadata.qubit_set)
        pairs = sorted(sorted(map(self._qubits.index, edge)) for edge in metadata.nx_graph.edges)
        ends = [self._qubits[site] for site in pairs[0]] if pairs else []
        taken = (name for name, gate in _ENTANGLERS.items() if _takes(cirq_device, gate, ends))
        if (entangler := next(taken, None)) is None:
            raise InputError(
                f"The device of {self.identity} takes none of the two-qubit gates "
                f"{', '.join(_ENTANGLERS)}. Choose another."
            )
        self._turns_by_phased_xz = _takes(cirq_device, _phased_xz(0.3), ends[:1])
        sites = range(len(self._qubits))
        self.chip = flawless_chip(GateSet("rx", entangler), sites, [(a, b) for a, b in pairs])

    def label(self, site: int) -> str:
        return str(self._qubits[site])

    def execute(self, job: Submission) -> Results:
        circuits, sweeps = [], []
        for program, angles in job.circuits:
            names = [f"p{index}" for index in range(angles.shape[1])]
            circuits.append(self._circuit(program, names))
            sweeps.append([dict(zip(names, row, strict=True)) for row in (angles / pi).tolist()])
        results = self._sampler.run_batch(circuits, list(map(cirq.ListSweep, sweeps)), job.shots)
        return [Reading(np.asarray(each.measurements[_KEY])) for own in results for each in own]

    def _circuit(self, program: ChipCircuit, names: list[str]) -> cirq.Circuit:
        """Each symbol is a gate's whole exponent, since services serialise few formulas."""
        qubits, operations = [self._qubits[site] for site in program.patch.sites], []
        for name, wires, angle in with_parameters(program.outline, map(sympy.Symbol, names)):
            exponent = angle / pi if isinstance(angle, float) else angle
            if name == "rx" and self._turns_by_phased_xz:  # the pulse that Google calibrates
                gate = _phased_xz(exponent)
            else:
                gate = _ENTANGLERS[name] if angle is None else _POWERS[name] ** exponent
            operations.append(gate.on(*(qubits[wire] for wire in wires)))
        reading = cirq.measure(*(qubits[wire] for wire in program.measured), key=_KEY)
        return cirq.Circuit(operations) + cirq.Circuit(reading)


def _phased_xz(exponent: Any) -> cirq.Gate:
    return cirq.PhasedXZGate(x_exponent=exponent, z_exponent=0, axis_phase_exponent=0)


def _takes(device: Any, gate: cirq.Gate, qubits: list[Any]) -> bool:
    try:
        device.validate_operation(gate.on(*qubits))
    except ValueError:
        return False
    return True
