"""Braket's local state vector simulator."""

from __future__ import annotations

import numpy as np
from braket.default_simulator import StateVectorSimulation, gate_operations

from aae_backends.simulators.exact import ExactSampler, marginal
from aae_backends.translation.template import Template

_OPERATIONS = {
    "cx": gate_operations.CX,
    "cz": gate_operations.CZ,
    "h": gate_operations.Hadamard,
    "rx": gate_operations.RotX,
    "ry": gate_operations.RotY,
    "rz": gate_operations.RotZ,
    "x": gate_operations.PauliX,
    "z": gate_operations.PauliZ,
}


class BraketSampler(ExactSampler):
    """Braket's state vector simulator.

    Drives the engine behind ``LocalSimulator``, whose front end parses OpenQASM text anew for every
    binding and takes far longer than the simulation.
    """

    name = "braket"
    is_noisy = False

    def probabilities(self, template: Template, angles: np.ndarray) -> np.ndarray:
        rows = []
        for binding in angles.tolist():
            simulation = StateVectorSimulation(template.width, shots=0, batch_size=1)
            simulation.evolve(
                [
                    _OPERATIONS[name](wires, *(() if angle is None else (angle,)))
                    for name, wires, angle in template.filled(binding)
                ]
            )
            rows.append(simulation.probabilities)
        return marginal(np.array(rows), template.measured)
