"""How large a job is, known before anything heavy is imported or allocated."""

from __future__ import annotations

from aae.plan import Plan
from aae.ranges import MAX_QUBITS
from aae_backends.errors import InputError

# Seconds for one small circuit, to an order of magnitude.
_PER_CIRCUIT = {"native": 2e-6, "tfq": 1e-3, "aer": 1e-3, "cirq": 5e-3, "braket": 3e-2}
_PER_CIRCUIT_ELSEWHERE = 2e-2


def check_size(qubits: int) -> None:
    if qubits > MAX_QUBITS:
        raise InputError(
            f"The data needs {qubits} qubits, and the limit is {MAX_QUBITS}. Use fewer values; for "
            "prices a shorter window or method=exact; for a sparse vector method=shots."
        )


def estimated_seconds(qubits: int, windows: int, plan: Plan, device_name: str) -> float:
    """A rough time for data without structure, which is the slowest kind, on two cores."""
    if plan.method == "exact":
        return 0.0
    size = 2.0**qubits
    gates = min(size / 2, size if plan.max_gates is None else plan.max_gates + qubits)
    if plan.method != "shots":
        return windows * (0.2 + 2e4 * gates * (100 + size / 4) * 1e-9)
    training = plan.training
    gates = min(2 * gates, 4 * qubits**2, 400)
    rounds = (training.trials or 12) * (training.steps or 400) * (0.4 if training.race else 1)
    probes = 2 * getattr(training.gradient, "directions", qubits + 2 * gates)
    circuits = rounds * probes * len(training.bases or range(8))
    overhead = _PER_CIRCUIT.get(device_name, _PER_CIRCUIT_ELSEWHERE)
    return windows * circuits * (overhead + gates * min(size, 2.0**MAX_QUBITS) * 1e-10)
