"""Any Qiskit ``BackendV2``: a provider's device, a fake backend or Aer."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import lru_cache
from importlib import import_module
from math import pi
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit import ParameterVector
from qiskit.exceptions import QiskitError
from qiskit.providers import JobError

from aae_backends import extras
from aae_backends.adapters.choice import extends, name_of
from aae_backends.adapters.common import LocalSampler, provider_limits
from aae_backends.adapters.qiskit_target import chip_of
from aae_backends.chips.circuit import ChipCircuit, on_sites, variable_angles, with_parameters
from aae_backends.chips.limits import Size
from aae_backends.errors import InputError
from aae_backends.hardware.vendor import LOST, JobFailure, Reading, Results, Submission, Vendor
from aae_backends.sampler import Sampler
from aae_backends.translation.gates import Gate
from aae_backends.translation.qiskit import qiskit_circuit

_AER = "qiskit_aer.backends.aerbackend", "AerBackend"
_FAKES = (
    ("qiskit.providers.fake_provider", "GenericBackendV2"),
    ("qiskit_ibm_runtime.fake_provider.fake_backend", "FakeBackendV2"),
)
_BASIC = "qiskit.providers.basic_provider", "BasicSimulator"
# Options by which providers are told not to optimise, which would cancel repeated gates.
_AS_WRITTEN = {"optimization_level": 0, "optimisation_level": 0, "no_opt": True}


def is_local(backend: Any) -> bool:
    return _base_among(backend, _AER, _BASIC, *_FAKES) is not None


def local_sampler(backend: Any, seed: int) -> Sampler:
    base = _base_among(backend, _AER, *_FAKES)
    if base and type(backend).run is base.run and extras.has("qiskit"):
        is_fake = _base_among(backend, *_FAKES) is not None
        aer = import_module(f"{__package__}.aer").AerVendor(backend, is_fake)
        return LocalSampler(seed, aer, aer.is_noisy, is_seeded=True)
    vendor = QiskitVendor(backend)
    is_noisy = vendor.is_calibrated or getattr(backend.options, "noise_model", None) is not None
    return LocalSampler(seed, vendor, is_noisy or None, is_seeded=True)


def noise_of(backend: Any) -> Any:
    """The errors of a calibrated target, and those of a noise model that the user gave."""
    target, model = backend.target, getattr(backend.options, "noise_model", None)
    figures = (target[name].values() for name in sorted(target.operation_names))
    if errors := [own.error for each in figures for own in each if own and own.error]:
        # A fake backend derives a model from its target when it first runs, and stays the same.
        if not (model and _base_among(backend, _AER)):
            return errors
        return errors, import_module(f"{__package__}.aer").error_rates(model)
    return model and [{**error, "id": None} for error in model.to_dict()["errors"]]


def vendor_class(backend: Any) -> Callable[..., Vendor]:
    if _base_among(backend, ("qiskit_ibm_runtime", "IBMBackend")):
        from aae_backends.hardware.ibm import IbmVendor

        return IbmVendor
    return QiskitVendor


def _base_among(backend: Any, *classes: tuple[str, str]) -> Any:
    bases = (base for base in classes if extends(type(backend), *base))
    return next((getattr(sys.modules[module], name) for module, name in bases), None)


class QiskitVendor(Vendor):
    """Sends bound circuits to ``backend.run``. The options are for what a backend cannot state."""

    def __init__(
        self,
        backend: Any,
        max_shots_per_circuit: int | None = None,
        usd_per_shot: float | None = None,
        usd_per_job: float = 0.0,
    ) -> None:
        self.backend, self.identity = backend, name_of(backend)
        self._target = backend.target
        self.gate_names = set(self._target.operation_names)
        self.chip, self.has_map, self.is_calibrated = chip_of(backend, self._target)
        shots = max_shots_per_circuit or _stated_shots(backend)
        self.limits = provider_limits(shots, backend.max_circuits, usd_per_shot, usd_per_job)
        self._retrieve, self._jobs = _retriever(backend), dict[str, Any]()
        self.keeps_jobs = self._retrieve is not None
        self.circuit = lru_cache(256)(self._circuit)

    def size(self, program: ChipCircuit) -> Size:
        self.circuit(program)  # which refuses one that the backend has no gates for
        return Size()

    def submit(self, job: Submission) -> str:
        circuits = []
        for program, angles in job.circuits:
            circuit, parameters = self.circuit(program)
            rows = (dict(zip(parameters, row, strict=True)) for row in angles.tolist())
            circuits += [circuit.assign_parameters(row, strict=False) for row in rows]
        wanted = _AS_WRITTEN | ({} if job.seed is None else {"seed_simulator": job.seed})
        options = {
            key: value for key, value in wanted.items() if hasattr(self.backend.options, key)
        }
        return self.keep(self.backend.run(circuits, shots=job.shots, **options))

    def keep(self, job: Any) -> str:
        self._jobs[job_id := str(job.job_id())] = job
        return job_id

    def is_done(self, job_id: str) -> bool:
        state = self._state(job_id)
        return isinstance(state, JobFailure) or state in ("DONE", "ERROR")

    def collect(self, job_id: str) -> Results:
        if isinstance(state := self._state(job_id), JobFailure):
            return state
        job = self._jobs[job_id]
        try:
            result = job.result()
        except Exception as error:
            if _status(job) != "ERROR":
                raise
            return JobFailure.of(str(error))
        del self._jobs[job_id]
        if not result.results:
            return JobFailure.of(str(result.status or "no reason was given"))
        return [_reading(result, index) for index in range(len(result.results))]

    def translated(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit in the backend's gates, on the same qubits and with none cancelled."""
        if all(name in self._target for name in circuit.count_ops().keys() - {"barrier"}):
            return circuit
        stages = {"layout_method": "trivial", "routing_method": "none", "optimization_level": 0}
        return transpile(circuit, target=self._target, **stages)

    def _state(self, job_id: str) -> str | JobFailure:
        """The job's status, or why it will have no result."""
        try:
            if job_id not in self._jobs and self._retrieve:
                self._jobs[job_id] = self._retrieve(job_id)
            if (job := self._jobs.get(job_id)) is None:
                return LOST
            status = _status(job)
        except JobError as error:  # IonQ's provider raises on the mere sight of a failed job
            if "Failure" not in type(error).__name__:
                raise
            self._jobs.pop(job_id, None)  # or its next answer would lack the reason
            return JobFailure.of(str(error))
        return JobFailure.stopped("it was cancelled") if status == "CANCELLED" else status

    def _circuit(self, program: ChipCircuit) -> tuple[QuantumCircuit, list[Any]]:
        """The circuit on physical qubits, whose first measured one is a count's leftmost bit."""
        sites = program.patch.sites
        parameters = list(ParameterVector("p", len(variable_angles(program.outline))))
        gates = on_sites(with_parameters(program.outline, parameters), sites)
        if "ry" in self.gate_names and "rx" not in self.gate_names:  # Qiskit lacks this rule
            gates = [part for gate in gates for part in _in_ry(gate)]
        circuit, partners = QuantumCircuit(max(sites) + 1), dict[int, set[int]]()
        for gate, step in zip(gates, qiskit_circuit(gates, circuit.num_qubits), strict=True):
            if len(pair := set(gate.qubits)) == 2:
                if all(partners.get(site) == pair for site in pair):
                    circuit.barrier(*gate.qubits)  # or a compiler would merge it with the last
                partners |= dict.fromkeys(pair, pair)
            circuit.append(step.operation, gate.qubits)
        register = ClassicalRegister(len(program.measured), "c")
        circuit.add_register(register)
        circuit.measure([sites[wire] for wire in reversed(program.measured)], register)
        try:
            return self.translated(circuit), parameters
        except QiskitError as error:
            raise InputError(
                f"Qiskit cannot write a circuit in the gates of {self.identity} ({error}). "
                "Choose a backend, or a gate set of it, that has Qiskit's standard gates."
            ) from None


def _in_ry(gate: Gate) -> list[Gate]:
    if gate.name != "rx":
        return [gate]
    before, after = (Gate("rz", gate.qubits, angle) for angle in (pi / 2, -pi / 2))
    return [before, gate._replace(name="ry"), after]


def _status(job: Any) -> str:
    status = job.status()
    return str(getattr(status, "name", status))


def _reading(result: Any, index: int) -> Reading | JobFailure:
    if not result.results[index].success:
        return JobFailure.of(str(result.results[index].status or "no reason was given"))
    counts = result.get_counts(index)
    bits = [list(map(int, key.replace(" ", ""))) for key in counts]
    repeats = np.array(list(counts.values()), int)
    # IonQ's counts are rounded frequencies. A shot or two that this loses is not worth another job.
    if 0 < (lost := (result.results[index].shots or 0) - repeats.sum()) <= len(repeats) / 2:
        repeats[repeats.argmax()] += lost
    return Reading(np.array(bits, np.uint8), repeats=repeats)


def _stated_shots(backend: Any) -> int | None:
    if hasattr(backend, "configuration"):
        return getattr(backend.configuration(), "max_shots", None)
    bounds = getattr(backend.options, "validator", {}).get("shots")
    return bounds[1] if isinstance(bounds, tuple) else None


def _retriever(backend: Any) -> Callable[[str], Any] | None:
    """Qiskit has no standard way to find a job by its id. These are the providers' ways."""
    owners = backend, getattr(backend, "provider", None), getattr(backend, "service", None)
    found = (getattr(o, name, None) for o in owners for name in ("retrieve_job", "get_job", "job"))
    return next(filter(callable, found), None)
