"""A target that is held as a matrix product state."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from aae.config.ranges import MAX_QUBITS, check_size
from aae.targets.arrays import finite_numbers, normalise, times_power_of_two
from aae.targets.chains import site_arrays
from aae.targets.dense import Vector
from aae.targets.prepared import PreparedState
from aae.targets.values import from_parts, to_parts
from aae_backends import mps
from aae_backends.errors import InputError

_SIGN_SAMPLES = 4096  # outcomes, which show a sign that has a thousandth of the weight
_LAYOUT = "Give one array of shape (left, 2, right) for each qubit, the most significant first."


class MatrixProductState:
    """A state of any number of qubits, as one array of shape (left, 2, right) for each.

    The amplitude of the bits s₀s₁… is the product of the matrices ``tensors[q][:, s_q, :]``, so
    site 0 is the most significant bit. The arrays may have any scale and gauge, and the first and
    the last may lack their outer axis. A state of quimb, TeNPy or Qiskit Aer is taken as it is.

    >>> MatrixProductState([np.eye(2), np.eye(2)]).dense().round(3).tolist()
    [0.707, 0.0, 0.0, 0.707]
    """

    error = 0.0
    domain: tuple[tuple[float, float], ...] = ()

    def __init__(self, tensors: Any) -> None:
        arrays, log_scale = _arrays_of(tensors)
        self._tensors, log_norm = _normalised(arrays)
        self.qubits = len(arrays)
        self.shape: tuple[int, ...] = (2**self.qubits,)
        log_norm += log_scale
        self.exponent = 0 if abs(log_norm) < 1000 else int(log_norm)
        self.norm = 2.0 ** (log_norm - self.exponent)

    def __repr__(self) -> str:
        return f"MatrixProductState(qubits={self.qubits}, bond={max(map(len, self._tensors))})"

    @property
    def amplitudes(self) -> np.ndarray | None:
        return self.dense() if self.qubits <= MAX_QUBITS else None

    @property
    def is_complex(self) -> bool:
        return any(np.iscomplexobj(tensor) for tensor in self._tensors)

    @cached_property
    def is_one_signed(self) -> bool:
        """Judged by outcomes drawn from the state."""
        bits = mps.sample(self._tensors, _SIGN_SAMPLES, np.random.default_rng(0))
        return not self.is_complex and len({*np.sign(mps.amplitudes(self._tensors, bits))}) == 1

    def dense(self) -> np.ndarray:
        return self._vector.amplitudes

    def tensors(self, max_bond: int = 2**30) -> mps.Tensors:
        is_within = max(map(len, self._tensors)) <= max_bond
        return list(self._tensors) if is_within else mps.compressed(self._tensors, max_bond)[0]

    def nonzero(self) -> tuple[np.ndarray, np.ndarray]:
        return self._vector.nonzero()

    def largest(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Large amplitudes, found by following the ``count`` heaviest beginnings of an index."""
        bits, rows = np.zeros((1, 0), np.uint8), np.ones((1, 1))
        for tensor in self._tensors:
            rows = np.tensordot(rows, tensor, 1).reshape(2 * len(rows), -1)
            weights = (abs(rows) ** 2).sum(axis=1)
            kept = np.argsort(-weights, kind="stable")[:count]
            kept = kept[weights[kept] >= mps.ROUNDING * weights.max()]
            bits, rows = np.column_stack([bits[kept // 2], (kept % 2).astype(np.uint8)]), rows[kept]
        return bits, rows[:, 0]

    def overlap(self, states: np.ndarray) -> np.ndarray:
        return self._vector.overlap(states)

    def wide_overlap(self, state: PreparedState, tail: int = 0) -> complex:
        ancillas = mps.bits_of([tail], state.qubits)[0, self.qubits :]
        return mps.overlap([*self._tensors, *np.eye(2)[ancillas, None, :, None]], state.tensors)

    def recover(self, state: np.ndarray) -> np.ndarray:
        return times_power_of_two(np.reshape(state, self.shape) * self.norm, self.exponent)

    def with_sign_ancilla(self) -> Vector:
        if self.qubits > MAX_QUBITS:
            raise InputError(
                f"An ancilla marks the signs of at most {MAX_QUBITS} qubits, unless the data is "
                "sparse. Set ancilla=false."
            )
        return self._vector.with_sign_ancilla()

    def identity(self) -> tuple[np.ndarray, Any]:
        """Amplitudes, and not tensors, whose gauge is up to the machine's linear algebra."""
        bits = mps.sample(self._tensors, _SIGN_SAMPLES // 16, np.random.default_rng(0))
        return normalise(mps.amplitudes(self._tensors, bits))[0], [self.shape, mps.indices_of(bits)]

    def to_document(self) -> dict[str, Any]:
        plain = ("shape", "norm", "exponent", "error", "domain")
        tensors = [to_parts(tensor) for tensor in self._tensors]
        return {name: getattr(self, name) for name in plain} | {"tensors": tensors}

    @classmethod
    def from_document(cls, stored: dict[str, Any]) -> MatrixProductState:
        """What ``to_document`` gave. Raises ``ValueError`` or ``KeyError`` if it is malformed."""
        arrays = [from_parts(parts) for parts in stored["tensors"]]
        state = cls(arrays)
        domain = tuple((float(low), float(high)) for low, high in stored["domain"])
        shape, error = tuple(stored["shape"]), float(stored["error"])
        if abs(state.norm - 1) > 1e-9 or math.prod(shape) != 2**state.qubits or not 0 <= error <= 1:
            raise ValueError("tensors that do not match their description")
        state.shape, state.error, state.domain = shape, error, domain
        state.norm, state.exponent = float(stored["norm"]), int(stored["exponent"])
        return state

    @cached_property
    def _vector(self) -> Vector:
        check_size(self.qubits)
        amplitudes = mps.to_dense(self._tensors)
        amplitudes.flags.writeable = False
        return Vector(amplitudes, self.norm, self.shape, self.exponent)


def _arrays_of(tensors: Any) -> tuple[mps.Tensors, float]:
    """The tensors, checked, with three axes each; and log₂ of a factor that stands apart."""
    tensors, log_scale = site_arrays(tensors)
    if (
        isinstance(tensors, str)
        or not isinstance(tensors, Sequence | np.ndarray)
        or not len(tensors)
    ):
        raise InputError(f"A matrix product state needs a list of tensors. {_LAYOUT}")
    arrays: mps.Tensors = []
    for site, tensor in enumerate(tensors):
        given = array = finite_numbers(tensor, f"Tensor {site}")
        if site == 0 and array.ndim < 3:
            array = array[None]
        if site == len(tensors) - 1 and array.ndim < 3:
            array = array[..., None]
        if array.ndim != 3 or array.shape[1] != 2:
            raise InputError(f"Tensor {site} has the shape {given.shape}. {_LAYOUT}")
        if arrays and arrays[-1].shape[2] != len(array):
            raise InputError(
                f"Tensors {site - 1} and {site} do not join: the first has a right bond of "
                f"{arrays[-1].shape[2]}, and the second a left bond of {len(array)}. {_LAYOUT}"
            )
        arrays.append(array)
    if (ends := (len(arrays[0]), arrays[-1].shape[2])) != (1, 1):
        raise InputError(
            f"The outer bonds of the first and the last tensor are {ends[0]} and {ends[1]}, and "
            f"both must be 1. {_LAYOUT}"
        )
    return arrays, log_scale


def _normalised(arrays: mps.Tensors) -> tuple[mps.Tensors, float]:
    """The unit state in right-canonical form, and log₂ of the norm."""
    tensors, carried, log_norm = [], np.ones((1, 1)), 0.0
    for array in arrays:
        scaled, norm, exponent = normalise(array, "The matrix product state")
        q, r = np.linalg.qr(np.tensordot(carried, scaled, 1).reshape(-1, array.shape[2]))
        carried, step, _ = normalise(r, "The matrix product state")
        tensors.append(q.reshape(-1, 2, len(r)))
        log_norm += math.log2(norm) + exponent + math.log2(step)
    tensors[-1] = tensors[-1] * carried[0, 0]
    return mps.compressed(tensors)[0], log_norm
