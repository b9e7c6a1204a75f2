"""Qiskit Aer's state vector simulator."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit_aer import AerSimulator

from aae_backends.simulators.exact import ExactSampler
from aae_backends.translation.qiskit import qiskit_circuit
from aae_backends.translation.template import Template


class AerSampler(ExactSampler):
    """Qiskit Aer's state vector simulator."""

    name = "aer"
    is_noisy = False

    def __init__(self, seed: int = 0) -> None:
        super().__init__(seed)
        self._simulator = AerSimulator(method="statevector", runtime_parameter_bind_enable=True)

    def probabilities(self, template: Template, angles: np.ndarray) -> np.ndarray:
        circuit, parameters = _compile(template)
        binds: Any = [dict(zip(parameters, angles.T.tolist(), strict=True))] if parameters else None
        result = self._simulator.run(circuit, parameter_binds=binds, shots=1).result()
        return np.array([experiment.data.probabilities for experiment in result.results])


@lru_cache(256)
def _compile(template: Template) -> tuple[QuantumCircuit, list[Any]]:
    parameters = list(ParameterVector("p", len(template.expressions)))
    circuit = qiskit_circuit(template.filled(parameters), template.width)
    circuit.save_probabilities(template.measured[::-1])
    return circuit, parameters
