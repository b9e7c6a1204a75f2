"""The target of an encoding: a user's numbers as unit amplitudes."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from aae.data.arrays import finite_numbers, normalise, padded_shape, times_power_of_two
from aae.data.sparse import SparseVector
from aae_backends.errors import InputError


@dataclass(frozen=True, eq=False)
class Vector:
    """Data of ``shape`` and norm ``norm * 2**exponent``, as flat unit ``amplitudes``.

    Each axis is padded with zeros to a power of two, and the first axis takes the most
    significant qubits. ``exponent`` is 0 unless the norm is beyond the range of a float.
    """

    amplitudes: np.ndarray
    norm: float
    shape: tuple[int, ...]
    exponent: int = 0

    @property
    def qubits(self) -> int:
        return self.amplitudes.size.bit_length() - 1

    def recover(self, amplitudes: Any) -> np.ndarray:
        """The data that ``amplitudes`` stand for, in the original shape and scale."""
        state = np.asarray(amplitudes)
        if state.size != self.amplitudes.size:
            raise InputError(
                f"Expected {self.amplitudes.size} amplitudes, not {state.size}. "
                "Pass the whole state, with its padding."
            )
        cropped = state.reshape(padded_shape(self.shape))[tuple(map(slice, self.shape))]
        return times_power_of_two(cropped * np.float64(self.norm), self.exponent)


def as_vector(data: Any) -> Vector | SparseVector:
    """Normalise and pad an array-like, a tensor or the file at a path.

    A mapping from index to value, and a SciPy sparse array of one row or column, stay sparse.

    >>> as_vector([3, -4, 12]).amplitudes * 13
    array([ 3., -4., 12.,  0.])
    """
    if isinstance(data, str | os.PathLike):
        data = read_vector(data)
    if isinstance(data, Vector | SparseVector):
        return data
    if isinstance(data, Mapping):
        return SparseVector(list(data), list(data.values()))
    if hasattr(data, "tocoo") and hasattr(data, "nnz") and (data.ndim == 1 or 1 in data.shape):
        entries = data.tocoo(copy=True)
        entries.sum_duplicates()  # what SciPy means by a repeated index
        qubits = padded_shape([max(data.shape)])[0].bit_length() - 1
        return SparseVector(entries.coords[np.argmax(data.shape)], entries.data, qubits)
    return dense_vector(data)


def dense_vector(data: Any) -> Vector:
    """``as_vector`` for an array-like, whose result is never sparse."""
    unit, norm, exponent = normalise(finite_numbers(data))
    padded = np.zeros(padded_shape(unit.shape), dtype=unit.dtype)
    padded[tuple(map(slice, unit.shape))] = unit
    padded.flags.writeable = False
    return Vector(padded.ravel(), norm, unit.shape, exponent)


def read_vector(path: str | os.PathLike[str], **options: Any) -> np.ndarray:
    """The numbers in a file."""
    return np.loadtxt(path)
