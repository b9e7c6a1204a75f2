"""What the targets that hold their values one by one share."""

from __future__ import annotations

from typing import Any

import numpy as np

from aae.targets.prepared import PreparedState
from aae_backends import mps

_MOST_IN_TENSORS = 512  # entries; a tensor may take twice the square of this


class HeldValues:
    """The part of ``Target`` that follows from a flat array of the unit ``values`` held."""

    @property
    def error(self) -> float:
        return 0.0

    @property
    def domain(self) -> tuple[tuple[float, float], ...]:
        return ()

    @property
    def is_complex(self: Any) -> bool:
        return bool(np.iscomplexobj(self.values))

    @property
    def is_one_signed(self: Any) -> bool:
        return not self.is_complex and not (self.values.min() < 0 < self.values.max())

    def tensors(self: Any, max_bond: int = 2**30) -> mps.Tensors:
        """The matrix product state. That of many sparse entries holds only the largest."""
        if self.amplitudes is not None and np.count_nonzero(self.values) > _MOST_IN_TENSORS:
            return mps.from_dense(self.dense(), max_bond)[0]
        return mps.compressed(mps.from_entries(*self.largest(_MOST_IN_TENSORS)), max_bond)[0]

    def largest(self: Any, count: int) -> tuple[np.ndarray, np.ndarray]:
        indices, values = self.nonzero()
        sizes = abs(values)
        large = np.flatnonzero(sizes >= np.partition(sizes, at := max(0, len(sizes) - count))[at])
        order = large[np.argsort(-sizes[large], kind="stable")[:count]]
        return mps.bits_of(indices[order], self.qubits), values[order]

    def wide_overlap(self: Any, state: PreparedState, tail: int = 0) -> complex:
        indices, values = self.nonzero()
        shifted = [index << state.qubits - self.qubits | tail for index in indices.tolist()]
        return complex(np.vdot(values, state.amplitudes(shifted)))

    def to_document(self: Any) -> dict[str, Any]:
        document = {"shape": self.shape, "norm": self.norm, "exponent": self.exponent}
        return document | to_parts(self.values)


def to_parts(array: np.ndarray) -> dict[str, Any]:
    """An array as JSON lists: its real part, and any imaginary part."""
    imaginary = {"imag": array.imag.tolist()} if np.iscomplexobj(array) else {}
    return {"real": array.real.tolist()} | imaginary


def from_parts(parts: dict[str, Any]) -> np.ndarray:
    """The array that ``to_parts`` gave."""
    real = np.array(parts["real"], float)
    return real + 1j * np.array(parts["imag"], float) if "imag" in parts else real
