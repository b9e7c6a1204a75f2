"""The state that a user's Cirq, Qiskit or Braket circuit prepares, as data."""

from __future__ import annotations

from typing import Any

import numpy as np

from aae.config.ranges import MAX_QUBITS
from aae.targets.dense import dense_vector
from aae.targets.prepared import PreparedState, TooEntangled
from aae.targets.sparse import SparseVector
from aae.targets.target import Target
from aae.targets.tensors import MatrixProductState
from aae_backends.errors import InputError
from aae_backends.translation.reading import read_circuit

_ALWAYS_A_VECTOR_UP_TO = 16  # qubits; a wider vector makes a saved encoding many megabytes
_ROUNDING = 1e-13  # the part of an amplitude that a long circuit's rounding errors can make up


def circuit_state(circuit: Any) -> Target:
    """The circuit's state, global phase included, for which ``known_gates`` gives the circuit."""
    gates, qubits, phase = read_circuit(circuit)
    target = _simulated(gates, qubits, np.exp(1j * phase))
    object.__setattr__(target, "known_gates", gates)  # on a target of whichever kind
    return target


def known_gates(target: Target) -> tuple[Any, ...] | None:
    """Elementary gates that prepare the target up to a phase, if it came from a circuit."""
    return getattr(target, "known_gates", None)


def _simulated(gates: tuple[Any, ...], qubits: int, factor: complex) -> Target:
    from aae_backends.native.exact import state_of

    if qubits > _ALWAYS_A_VECTOR_UP_TO:
        state = PreparedState(gates, qubits)
        if (entries := state.entries) is not None:
            return SparseVector(list(entries), _cleaned(factor, [*entries.values()]), qubits)
        try:
            first, *rest = state.tensors
            return MatrixProductState([_cleaned(factor, first), *rest])
        except TooEntangled as error:
            if qubits > MAX_QUBITS:
                cause = str(error).partition(". ")[0]
                raise InputError(f"{cause}. Shorten its first gates alone.") from None
    return dense_vector(_cleaned(factor, state_of(gates, qubits)))


def _cleaned(factor: complex, values: Any) -> np.ndarray:
    """The product without its rounding errors, so that a real or a sparse state is seen as one."""
    parts = np.ascontiguousarray(factor * np.asarray(values)).view(float)
    return np.where(abs(parts) < _ROUNDING, 0.0, parts).view(complex)
