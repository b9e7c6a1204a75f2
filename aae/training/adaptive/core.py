"""A real target as a few entangled qubits, its *core*, beside qubits that stand apart.

The fine bits of a smooth function are all but unentangled, so its core has the same size at any
width. All of this is a property of the target: no circuit is evaluated.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aae.circuits.ansatz import QubitGraph
from aae.circuits.connectivity import restricted, spanning_tree
from aae.targets.target import Target
from aae_backends import mps
from aae_backends.sampler import Edges

MOST_QUBITS = 12  # a Jacobian has a column for each of the core's outcomes
MOST_BOND = 2 ** (MOST_QUBITS // 2)
_USUAL_FIDELITY = 0.999  # where only max_gates is given
_LEAST_INFIDELITY = 1e-3  # less is out of reach of a growth's shots
_APART = 0.08  # of the allowed infidelity, for the qubits apart; training needs most of it
# Where growth needs fewer gates and shots than a brick circuit: from so many qubits, for so few
# parameters of the core, in all and for each amplitude, and for no higher a fidelity.
_WINS_FROM, _MOST_PARAMETERS, _MOST_SHARE, _WINS_UP_TO = 6, 75, 0.4, 0.995


@dataclass(frozen=True, eq=False)
class Core:
    """The entangled qubits of a target.

    Attributes:
        qubits: Their numbers, ascending.
        edges: A tree that links them.
        amplitudes: Their unit state, once the other qubits are projected onto their own.
        lost: The infidelity that this projection costs.
        apart: The angle of the Ry that prepares each of the other qubits.
    """

    qubits: tuple[int, ...]
    edges: Edges
    amplitudes: np.ndarray
    lost: float
    apart: dict[int, float]

    @classmethod
    def of(cls, target: Target, edges: Edges, allowed: float) -> Core | None:
        """The core that costs at most the infidelity ``allowed``; None if it is too wide."""
        tensors = target.tensors(MOST_BOND)
        spectra = [np.linalg.eigh(rows.T @ rows) for rows in mps.window_states(tensors, 1)]
        from aae.circuits.product_qubits import entangled_qubits  # which loads Cirq

        kept = entangled_qubits([values[0] for values, _ in spectra], edges, allowed)
        if len(kept) > MOST_QUBITS:
            return None
        own = {q: vectors[:, 1] for q, (_, vectors) in enumerate(spectra) if q not in kept}
        state = np.ones((1, 1))
        for qubit, tensor in enumerate(tensors):
            factor = own[qubit] @ tensor if qubit in own else tensor
            state = np.tensordot(state, factor, 1).reshape(-1, tensor.shape[2])
        weight, tree = float((state**2).sum()), spanning_tree(restricted(edges, kept), len(kept))
        return cls(
            tuple(kept),
            tuple((kept[a], kept[b]) for a, b in tree),
            state.ravel() / weight**0.5,
            max(1 - weight, 0.0),
            {qubit: _angle(vector) for qubit, vector in own.items()},
        )

    def product_angles(self) -> np.ndarray:
        """A product state near the core: each qubit's likeliest state, given those after it."""
        return np.array([_angle(t.ravel()) for t in mps.from_dense(self.amplitudes, 1)[0]])

    def parameters(self, infidelity: float) -> int:
        """How many numbers describe the core that closely, as a matrix product state."""
        tensors = mps.from_dense(self.amplitudes, cutoff=infidelity / len(self.qubits))[0]
        return sum(tensor.size - tensor.shape[2] ** 2 for tensor in tensors)


def allowed_infidelity(fidelity: float | None) -> float:
    """What a growth may leave, for a target fidelity or for none."""
    return max(1 - (fidelity or _USUAL_FIDELITY), _LEAST_INFIDELITY)


def core_for(target: Target, graph: QubitGraph, fidelity: float | None) -> Core | None:
    """The core of a real target at this fidelity; None if it is too wide."""
    return Core.of(target, graph.edges, _APART * allowed_infidelity(fidelity))


def core_if_better(target: Target, graph: QubitGraph, fidelity: float | None) -> Core | None:
    """The core, if growing a circuit for it beats training a brick circuit."""
    if target.is_complex or target.qubits < _WINS_FROM or (fidelity or 1) > _WINS_UP_TO:
        return None
    core, most = core_for(target, graph, fidelity), _MOST_SHARE * 2**target.qubits
    is_simple = core and core.parameters(allowed_infidelity(fidelity)) <= min(
        _MOST_PARAMETERS, most
    )
    return core if is_simple else None


def _angle(vector: np.ndarray) -> float:
    """The angle of the Ry that turns |0⟩ into ± the vector, in [−π, π)."""
    return float((2 * np.arctan2(vector[1], vector[0]) + np.pi) % (2 * np.pi) - np.pi)
