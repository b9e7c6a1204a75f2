"""How long a run will take, from its recipe."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

from aae.config.ranges import MAX_QUBITS

if TYPE_CHECKING:
    from aae.recipe import Recipe
    from aae_backends.sampler import Sampler

log = logging.getLogger(__name__)

_LONG_SECONDS = 3600
_PER_CIRCUIT = {"native": 2e-6, "tfq": 1e-3, "aer": 1e-3, "cirq": 1e-4, "braket": 1e-2}


def announce_duration(seconds: float, remedy: str) -> None:
    if seconds >= _LONG_SECONDS:
        hours = seconds / 3600
        log.warning("This may take roughly %.0f h, or less for structured data. %s", hours, remedy)


def estimated_seconds(recipe: Recipe, sampler: Sampler) -> float:
    """A rough time for data without structure, which is the slowest kind."""
    plan, qubits = recipe.plan, recipe.target.qubits
    size, training = 2.0 ** min(qubits, MAX_QUBITS), plan.training
    gates = min(size / 2, size if plan.max_gates is None else plan.max_gates)
    if recipe.encoder == "growth":
        return 0.0
    if recipe.encoder == "fit":
        if qubits > MAX_QUBITS:
            return qubits * plan.effort
        return min(7200, 0.2 + 1e4 * gates * (60 + size / 4) * 1e-9)
    gates = min(2 * gates, 4 * qubits**2, 400)
    rounds = (training.trials or 12) * (training.steps or 400) * (0.25 if training.race else 1)
    circuits = rounds * len(training.bases or range(8))
    circuits *= 2 * getattr(training.gradient, "directions", qubits + 2 * gates)
    if training.total_shots is not None:
        circuits = min(circuits, training.total_shots / (training.shots or 3))
    return circuits * (_PER_CIRCUIT.get(sampler.name, 1e-4) + gates * size * 1e-10)
