"""Qiskit's exact state preparation, compiled by its own transpiler for a coupling graph."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from aae_backends.extras import require
from aae_backends.sampler import Edges
from aae_backends.translation.gates import Gate


def qiskit_preparations(
    amplitudes: np.ndarray, edges: Edges, seeds: Iterable[int]
) -> Iterator[tuple[list[Gate], tuple[int, ...]]]:
    """For each transpiler seed: gates on ``edges``, and the wire on which each qubit ends up.

    Qubit 0 is the most significant bit of the amplitudes' index.
    """
    require("qiskit", "Qiskit's state preparation")
    from qiskit import QuantumCircuit
    from qiskit.circuit.library import StatePreparation
    from qiskit.transpiler import CouplingMap, generate_preset_pass_manager

    width = len(amplitudes).bit_length() - 1
    circuit = QuantumCircuit(width)
    circuit.append(StatePreparation(amplitudes, normalize=True), range(width))
    coupling = CouplingMap([*edges, *(edge[::-1] for edge in edges)]) if edges else None
    for seed in seeds:
        compiled = generate_preset_pass_manager(
            3, basis_gates=["cx", "u"], coupling_map=coupling, seed_transpiler=seed
        ).run(circuit)
        ends = compiled.layout.final_index_layout() if compiled.layout else range(width)
        yield list(_gates(compiled)), tuple(reversed(ends))


def _gates(circuit: Any) -> Iterator[Gate]:
    for instruction in circuit.data:
        wires = tuple(circuit.find_bit(qubit).index for qubit in instruction.qubits)
        if instruction.name == "cx":
            yield Gate("cx", wires)
        else:
            theta, phi, lam = map(float, instruction.params)
            yield from (Gate("rz", wires, lam), Gate("ry", wires, theta), Gate("rz", wires, phi))
