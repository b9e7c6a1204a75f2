"""How large a job is, known before anything heavy is imported or allocated."""

from __future__ import annotations

from aae.config.ranges import MAX_QUBITS
from aae.plan import Plan

# Seconds for one small circuit, to an order of magnitude.
_PER_CIRCUIT = {"native": 2e-6, "tfq": 1e-3, "aer": 1e-3, "cirq": 1e-4, "braket": 1e-2}
_PER_CIRCUIT_ELSEWHERE = 1e-3
_LONGEST_FIT = 2 * 3600  # growth gives up, and then exact synthesis must be built
_WIDE_GATES_PER_QUBIT, _WIDE_SECONDS_PER_QUBIT = 5, 1.0  # past the state vector, work is bounded


def _per_circuit(device_name: str, qubits: int, gates: float) -> float:
    overhead = _PER_CIRCUIT.get(device_name, _PER_CIRCUIT_ELSEWHERE)
    if _is_emulated(device_name):  # it evolves a density matrix, or else a few trajectories
        return overhead + gates * (4.0**qubits * 1e-8 if qubits <= 12 else 1e-4)
    return overhead + gates * 2.0 ** min(qubits, MAX_QUBITS) * 1e-10


def _is_emulated(device_name: str) -> bool:
    return device_name.startswith("emulated") or device_name == "capability_file"


def estimated_seconds(qubits: int, windows: int, plan: Plan, device_name: str) -> float:
    """A rough time for data without structure, which is the slowest kind, on two cores."""
    if plan.method == "exact":
        return 0.0
    size, training = 2.0 ** min(qubits, MAX_QUBITS), plan.training
    gates = min(size / 2, size if plan.max_gates is None else plan.max_gates)
    fitting = circuits = 0.0
    if plan.method == "shots":
        gates = min(2 * gates, 4 * qubits**2, 400)
        rounds = (training.trials or 12) * (training.steps or 400) * (0.25 if training.race else 1)
        circuits = rounds * len(training.bases or range(8))
    else:
        fitting = min(_LONGEST_FIT, 0.2 + 1e4 * gates * (60 + size / 4) * 1e-9)
        if qubits > MAX_QUBITS:
            gates = min(gates, _WIDE_GATES_PER_QUBIT * qubits)
            fitting = _WIDE_SECONDS_PER_QUBIT * qubits * plan.effort
        if plan.method == "hybrid" and _is_emulated(device_name):
            circuits = (training.steps or 20) * len(training.bases or range(4))
    circuits *= 2 * getattr(training.gradient, "directions", qubits + 2 * gates)
    if training.total_shots is not None:
        circuits = min(circuits, training.total_shots / (training.shots or 3))
    return windows * (fitting + circuits * _per_circuit(device_name, qubits, gates))
