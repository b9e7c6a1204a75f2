"""A vector given by its non-zero entries, with no array of length 2**qubits."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from aae.config.ranges import check_size
from aae.runtime.messages import shown
from aae.targets.arrays import finite_numbers, normalise, times_power_of_two
from aae.targets.values import HeldValues
from aae_backends.counts import INT64_UP_TO
from aae_backends.errors import InputError
from aae_backends.options import Range

MAX_SPARSE_QUBITS = 10_000  # JSON and Python convert no more digits than 4,300


@dataclass(frozen=True, eq=False, init=False)
class SparseVector(HeldValues):
    """The unit vector with ``values`` at the ascending ``indices``, and zero elsewhere.

    It is made from entries of any order and scale. Zero entries are left out, and the original
    norm is ``norm * 2**exponent``. Without ``qubits``, the largest index decides. The indices are
    int64 on up to 62 qubits, and Python integers beyond.
    """

    indices: np.ndarray
    values: np.ndarray
    qubits: int
    norm: float
    exponent: int

    def __init__(self, indices: Any, values: Any, qubits: int | None = None) -> None:
        numbers = finite_numbers(values, "The list of sparse values")
        places = _whole_numbers(indices)
        if numbers.shape != (len(places),):
            raise InputError(
                f"A sparse vector has {len(places)} indices but values of shape {numbers.shape}. "
                "Give one value for each index."
            )
        qubits = _register(max(places), qubits)
        given = np.array(places, dtype=np.int64 if qubits <= INT64_UP_TO else object)
        order = np.argsort(given)
        ascending = given[order]
        repeated = ascending[1:][np.diff(ascending) == 0]
        if repeated.size:
            raise InputError(
                f"A sparse vector has the index {repeated[0]} more than once. "
                "Add those values up, or keep one."
            )
        unit, norm, exponent = normalise(numbers[order], "The sparse vector")
        kept = unit != 0
        ascending, unit = ascending[kept], unit[kept]
        ascending.flags.writeable = unit.flags.writeable = False
        vars(self).update(
            indices=ascending, values=unit, qubits=qubits, norm=norm, exponent=exponent
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return (2**self.qubits,)

    @property
    def amplitudes(self) -> None:
        return None

    def dense(self) -> np.ndarray:
        check_size(self.qubits - 1)  # the last may be a sign ancilla
        amplitudes = np.zeros(2**self.qubits, self.values.dtype)
        amplitudes[self.indices] = self.values
        return amplitudes

    def nonzero(self) -> tuple[np.ndarray, np.ndarray]:
        return self.indices, self.values

    def overlap(self, states: np.ndarray) -> np.ndarray:
        return np.einsum("j,jk->k", self.values.conj(), states[self.indices])

    def recover(self, state: np.ndarray) -> np.ndarray:
        return times_power_of_two(state * np.float64(self.norm), self.exponent)

    def with_sign_ancilla(self) -> SparseVector:
        marked = 2 * self.indices.astype(object) + (self.values < 0).astype(int)
        return SparseVector(marked, np.abs(self.values), self.qubits + 1)

    def identity(self) -> tuple[np.ndarray, Any]:
        return self.values, self.indices.tolist() if self.qubits > INT64_UP_TO else self.indices

    def to_document(self) -> dict[str, Any]:
        return super().to_document() | {"indices": self.indices.tolist()}


def _whole_numbers(indices: Any) -> list[int]:
    """Python integers, since a float would round an index above 2**53."""
    places = []
    for index in indices.tolist() if hasattr(indices, "tolist") else indices:
        exact = isinstance(index, float) and index.is_integer() and index < 2**53
        if isinstance(index, bool) or not (exact or isinstance(index, Integral)) or index < 0:
            raise InputError(
                f"A sparse vector has the index {shown(repr(index))}. "
                "Indices are whole numbers that count from 0."
            )
        places.append(int(index))
    return places


def _register(largest: int, qubits: int | None) -> int:
    if qubits is not None:
        qubits = Range(1, MAX_SPARSE_QUBITS, whole=True).checked("A sparse vector's qubits", qubits)
    needed = max(largest.bit_length(), 1)
    if needed > (qubits or MAX_SPARSE_QUBITS):
        raise InputError(
            f"A sparse vector's largest index needs {needed} qubits, and it may have "
            f"{qubits or MAX_SPARSE_QUBITS}. Indices count from 0 and stay below 2**qubits."
        )
    return int(qubits or needed)
