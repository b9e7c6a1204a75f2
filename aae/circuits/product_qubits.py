"""Qubits that are all but unentangled, such as the fine bits of a smooth function.

Each needs one rotation and no more. The others are the *core*, which is all that a search must see.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from aae.circuits.gates import Gate, moved
from aae.circuits.routing import Neighbours, separates
from aae.circuits.synthesis import exact_gates
from aae_backends import mps
from aae_backends.sampler import Edges

State = TypeVar("State", np.ndarray, mps.Tensors)


@dataclass(frozen=True, eq=False)
class Split(Generic[State]):
    """``gates`` for the product qubits, beside the unit state ``core`` of the qubits ``places``.

    Together they have the fidelity ``kept`` with the state that was split.
    """

    gates: list[Gate]
    places: list[int]
    core: State
    kept: float


def entangled_qubits(impurities: Sequence[float], edges: Edges, allowed: float) -> list[int]:
    """The qubits left when the purest are set aside, for as long as the rest stay linked.

    A qubit's impurity is the lesser eigenvalue of its own state. Those that are set aside cost at
    most the sum of theirs in fidelity, which stays within ``allowed``.
    """
    neighbours, needed_as_links = Neighbours(edges, len(impurities)), set[int]()
    waiting = sorted((impurity, qubit) for qubit, impurity in enumerate(impurities))
    while waiting and waiting[0][0] <= allowed:
        impurity, qubit = heapq.heappop(waiting)
        if separates(neighbours, qubit):
            needed_as_links.add(qubit)
            continue
        for other in neighbours[qubit] & needed_as_links:
            needed_as_links.remove(other)
            heapq.heappush(waiting, (impurities[other], other))
        neighbours.remove(qubit)
        allowed -= impurity
    return list(neighbours)


def split_vector(vector: np.ndarray, edges: Edges, allowed: float) -> Split[np.ndarray]:
    """Split a unit vector, at an infidelity of at most ``allowed``."""
    state = vector.reshape([2] * (len(vector).bit_length() - 1))
    halves = (np.moveaxis(state, qubit, 0).reshape(2, -1) for qubit in range(state.ndim))
    gates, places, own = _set_aside(halves, edges, allowed)
    for qubit in sorted(own, reverse=True):
        state = np.tensordot(state, own[qubit].conj(), (qubit, 0))
    kept = min(1.0, float(np.linalg.norm(state)) ** 2) if own else 1.0
    return Split(gates, places, state.ravel() / kept**0.5, kept)


def split_tensors(tensors: mps.Tensors, edges: Edges, allowed: float) -> Split[mps.Tensors]:
    """Split a right-canonical unit state, at an infidelity of at most ``allowed``."""
    gates, places, own = _set_aside(_halves(tensors), edges, allowed)
    core, carried = [], np.ones((1, 1))
    for qubit, tensor in enumerate(tensors):
        if qubit in own:
            carried = carried @ (own[qubit].conj() @ tensor)
        else:
            core.append(np.tensordot(carried, tensor, 1))
            carried = np.eye(tensor.shape[2])
    core[-1] = core[-1] @ carried
    return Split(gates, places, mps.compressed(core)[0], min(1.0, mps.overlap(core, core).real))


def _halves(tensors: mps.Tensors) -> Iterator[np.ndarray]:
    """For each qubit, the state's parts in which it is 0 and 1, in an orthonormal basis."""
    carried: Any = np.ones((1, 1))
    for tensor in tensors:
        centre = np.tensordot(carried, tensor, 1)
        yield centre.swapaxes(0, 1).reshape(2, -1)
        carried = np.linalg.qr(centre.reshape(-1, centre.shape[2]), mode="r")


def _set_aside(
    halves: Iterable[np.ndarray], edges: Edges, allowed: float
) -> tuple[list[Gate], list[int], dict[int, np.ndarray]]:
    """The gates of the product qubits, the other qubits, and each product qubit's state."""
    weights, states = np.linalg.eigh([each @ each.conj().T for each in halves])
    places = entangled_qubits(weights[:, 0].tolist(), edges, allowed)
    own = {q: states[q, :, 1] for q in sorted({*range(len(states))} - {*places})}
    return [gate for q in own for gate in moved(exact_gates(own[q], ()), [q])], places, own
