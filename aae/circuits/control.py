"""Circuits whose qubit 0 is a control: no gate changes it, and only CNOTs and CZs read it."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby

import numpy as np

from aae.circuits.connectivity import is_complete, is_connected, restricted
from aae.circuits.gates import Gate, elementary
from aae.circuits.routing import routed
from aae.config.ranges import MAX_QUBITS
from aae.targets.dense import dense_vector
from aae.targets.sparse import SparseVector
from aae.targets.target import Target
from aae.targets.tensors import MatrixProductState
from aae_backends import mps
from aae_backends.errors import InputError
from aae_backends.sampler import Edges


def superposition(data: Target, edges: Edges) -> Target:
    """(|0⟩|0…0⟩ + |1⟩|data⟩)/√2, which a loader on ``edges`` makes of a control in |+⟩."""
    qubits = data.qubits
    if not is_connected(restricted(edges, range(1, qubits + 1)), qubits):
        raise InputError(
            f"Qubit 0 is the control, so the qubits 1 to {qubits} must be linked without it. Give "
            "a connectivity in which they are."
        )
    if isinstance(data, SparseVector):
        indices = [0, *(2**qubits + index for index in data.indices.tolist())]
        return SparseVector(indices, np.append(1, data.values), qubits + 1)
    if qubits < MAX_QUBITS and not isinstance(data, MatrixProductState):
        return dense_vector(np.append(np.eye(1, 2**qubits), data.dense()))
    tensors = [np.eye(2)[None]]
    for tensor in data.tensors(mps.MAX_BOND):  # a further place in each bond stands for |0…0⟩
        tensors.append(np.pad(tensor, ((1, 0), (0, 0), (1, 0))))
        tensors[-1][0, 0, 0] = 1
    return MatrixProductState([*tensors[:-1], tensors[-1].sum(axis=2, keepdims=True)])


def keeps_control(gate: Gate) -> bool:
    """Whether the gate at most reads qubit 0."""
    return 0 not in gate.qubits or (gate.name in ("cx", "cz") and gate.qubits[0] == 0)


def branch(gates: Iterable[Gate], value: int) -> list[Gate]:
    """What acts on the other qubits, numbered from 0, if the control has this value."""
    found = []
    for name, on, angle in gates:
        if 0 not in on:
            found.append(Gate(name, tuple(qubit - 1 for qubit in on), angle))
        elif on[1:] and value:
            found.append(Gate(name.removeprefix("c"), (on[1] - 1,)))
    return found


def with_each_rotation_controlled(gates: Iterable[Gate]) -> list[Gate]:
    """The gates, a qubit further on, under a control. CNOTs need none, as they keep |0…0⟩."""
    found = []
    for name, on, angle in elementary(gates):
        on = tuple(qubit + 1 for qubit in on)
        read = Gate("cz" if name in ("rx", "z") else "cx", (0, on[0]))
        if on[1:]:
            found.append(Gate(name, on))
        elif name == "h":
            found += [Gate("ry", on, np.pi / 4), read, Gate("ry", on, -np.pi / 4)]
        elif angle is None:
            found.append(read)
        elif angle:
            found += [Gate(name, on, angle / 2), read, Gate(name, on, -angle / 2), read]
    return found


def routed_around_control(gates: Iterable[Gate], edges: Edges, qubits: int) -> tuple[Gate, ...]:
    """The same unitary on ``edges``, without passing anything through the control."""
    others, found = range(1, qubits), list[Gate]()
    if is_complete(edges, qubits):
        return tuple(gates)
    inner = tuple((a + 1, b + 1) for a, b in restricted(edges, others))
    for reads_control, run in groupby(gates, key=lambda gate: 0 in gate.qubits):
        found += routed(run, edges if reads_control else inner, qubits)
    return tuple(found)
