"""Score any loader's circuit with Qiskit's simulator, and check its connectivity."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

FIDELITY = 0.99
CONNECTIVITIES = ("line", "all")


@dataclass(frozen=True)
class Score:
    """``depth`` counts layers of CNOTs, and ``seconds`` is CPU time."""

    cnots: int
    depth: int
    fidelity: float
    seconds: float
    setting: str = ""


def fidelity_of(circuit: QuantumCircuit, target: np.ndarray) -> float:
    """A transpiled circuit's qubits are read from wherever they end up."""
    state, width = Statevector(circuit).data, circuit.num_qubits
    if circuit.layout is not None:
        axes = [width - 1 - wire for wire in reversed(circuit.layout.final_index_layout())]
        state = state.reshape([2] * width).transpose(axes).ravel()
    return float(abs(np.vdot(target, state)) ** 2)


def cnots_of(circuit: QuantumCircuit) -> int:
    return circuit.count_ops().get("cx", 0)


def score(
    circuit: QuantumCircuit,
    target: np.ndarray,
    connectivity: str,
    seconds: float,
    setting: str = "",
) -> Score:
    for instruction in circuit.data:
        wires = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        if len(wires) > 1 and (
            instruction.name != "cx" or (connectivity == "line" and abs(wires[0] - wires[1]) != 1)
        ):
            raise ValueError(f"{instruction.name} on {wires} is no CNOT within {connectivity!r}.")
    depth = circuit.depth(lambda instruction: len(instruction.qubits) == 2)
    return Score(cnots_of(circuit), depth, fidelity_of(circuit, target), seconds, setting)
