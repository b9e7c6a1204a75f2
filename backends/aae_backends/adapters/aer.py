"""Aer with a noise model, and the fake backends that run on it.

Aer converts the whole noise model in every call, which takes seconds for a large chip. So it is
given the errors of the qubits in use alone, and all the bindings of a circuit in one call.
"""

from __future__ import annotations

import copy
import logging
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel

from aae_backends.adapters.qiskit import QiskitVendor
from aae_backends.adapters.qiskit_target import gates_among
from aae_backends.errors import InputError
from aae_backends.hardware.vendor import Submission, flawless_chip
from aae_backends.translation.qiskit import QISKIT_NAMES

_PULSES = ("sx", "rx", "ry", "u", "u3", "r")  # each of which makes any one-qubit gate with rz
_NO_GATES = {"measure", "reset", "id", "delay"}

logger = logging.getLogger(__name__)


def with_noise(noise_model: Any) -> AerSimulator:
    if not isinstance(noise_model, NoiseModel):
        raise InputError(f"noise_model must be a qiskit_aer NoiseModel, not {noise_model!r:.80}.")
    return AerSimulator(noise_model=noise_model)


class AerVendor(QiskitVendor):
    """A bare noise model is taken for a device whose native gates are those that have errors."""

    def __init__(self, backend: Any, is_fake: bool) -> None:
        super().__init__(backend)
        self._simulator = AerSimulator() if is_fake else backend
        self._noise = getattr(backend.options, "noise_model", None)
        self._basis: list[str] | None = None
        has_errors = self._noise is not None and not self._noise.is_ideal()
        self.is_noisy = has_errors or (is_fake and self.is_calibrated)
        self._noise_on = lru_cache(64)(self._cut_noise)
        if has_errors and not self.is_calibrated:
            self._adopt_gates_of(self._noise)

    def submit(self, job: Submission) -> str:
        [(program, angles)] = job.circuits
        circuit, parameters = self.circuit(program)
        columns = dict(zip(parameters, angles.T.tolist(), strict=True))
        binds = {parameter: columns[parameter] for parameter in circuit.parameters}
        sent = self._simulator.run(
            circuit if binds else [circuit] * len(angles),
            parameter_binds=[binds] if binds else None,
            shots=job.shots,
            seed_simulator=job.seed,
            noise_model=self._noise_on(frozenset(program.patch.sites)) if self.is_noisy else None,
        )
        return self.keep(sent)

    def translated(self, circuit: QuantumCircuit) -> QuantumCircuit:
        if self._basis is None:
            return super().translated(circuit)
        if circuit.count_ops().keys() <= {*self._basis, "barrier", "measure"}:
            return circuit
        return transpile(circuit, basis_gates=self._basis, optimization_level=0)

    def _adopt_gates_of(self, noise: NoiseModel) -> None:
        noisy = set(noise.noise_instructions) - _NO_GATES
        pulse = next((name for name in _PULSES if name in noisy), "sx")
        gates = gates_among(noisy - set(_PULSES) | {pulse, "rz"})
        entangler = QISKIT_NAMES.get(gates.entangler, gates.entangler)
        self._basis = ["rz", pulse, entangler, *["x"] * (pulse == "sx")]
        self.gate_names = set(self._basis)
        if noisy and noisy.isdisjoint(self._basis):
            logger.warning(
                "The noise model has errors on %s alone, and circuits run as %s. Add errors there.",
                *(", ".join(sorted(names)) for names in (noisy, self._basis)),
            )
        # A pair without an error of its own would be flawless, so it counts as not coupled.
        pairs = list(noise._local_quantum_errors.get(entangler, ()))
        if pairs and entangler not in noise._default_quantum_errors:
            self.chip = flawless_chip(gates, sorted({site for p in pairs for site in p}), pairs)
            self.has_map = True
        else:
            stated = self.chip.two_qubit_errors
            self.chip = flawless_chip(gates, self.chip.one_qubit_errors, stated)

    def _cut_noise(self, sites: frozenset[int]) -> NoiseModel:
        def on_sites(by_qubits: Any) -> Any:
            return {at: own for at, own in by_qubits.items() if at and sites.issuperset(at)}

        if self._noise is None:  # a fake backend derives it from its target
            whole = self.backend.target
            target = Target(qubit_properties=whole.qubit_properties, dt=whole.dt)
            for name in whole.operation_names:
                if figures := on_sites(whole[name]):
                    target.add_instruction(whole.operation_from_name(name), figures, name)
            return NoiseModel.from_backend(AerSimulator(target=target))
        # NoiseModel has no public way to read or to drop an error.
        noise = copy.copy(self._noise)
        noise._local_readout_errors = on_sites(noise._local_readout_errors)
        noise._local_quantum_errors = {
            name: on_sites(errors) for name, errors in noise._local_quantum_errors.items()
        }
        return noise


def error_rates(model: Any) -> list[Any]:
    """The probabilities in a noise model, whose ``to_dict`` takes seconds for a whole chip."""
    tables = (
        {"default": model._default_readout_error} | model._local_readout_errors,
        model._default_quantum_errors,
        *model._local_quantum_errors.values(),
    )
    errors = ((at, error) for table in tables for at, error in table.items() if error is not None)
    return [(at, np.ravel(error.probabilities).tolist()) for at, error in errors]
