"""Kernels on outcomes, applied without ever being built as N×N matrices. Each has K(x, x) = 1."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from aae.circuits.bases import transform
from aae.ranges import Checked


class Kernel(Checked, ABC):
    @abstractmethod
    def apply(self, rows: np.ndarray) -> np.ndarray:
        """K times each vector along the last axis."""


@dataclass(frozen=True)
class Identity(Kernel):
    """1 if x = y, and otherwise 0: the MMD is the squared distance of the distributions."""

    def apply(self, rows: np.ndarray) -> np.ndarray:
        return rows


class Toeplitz(Kernel):
    """A function of |x − y|, applied as a convolution by FFT."""

    @abstractmethod
    def profile(self, distance: np.ndarray) -> np.ndarray:
        """The kernel's value at each distance."""

    def apply(self, rows: np.ndarray) -> np.ndarray:
        size = rows.shape[-1]
        return np.fft.irfft(np.fft.rfft(rows, 2 * size) * _spectrum(self, size))[..., :size]


@functools.lru_cache(16)
def _spectrum(kernel: Toeplitz, size: int) -> np.ndarray:
    around = np.arange(2.0 * size)
    return np.fft.rfft(kernel.profile(np.minimum(around, 2 * size - around))).real


@dataclass(frozen=True)
class Gaussian(Toeplitz):
    """exp(−(x − y)²/bandwidth), averaged if there are several bandwidths. The paper's is 0.25."""

    bandwidth: float | tuple[float, ...] = 0.25

    def profile(self, distance: np.ndarray) -> np.ndarray:
        widths = np.atleast_1d(self.bandwidth)
        return sum(np.exp(-(distance**2) / width) for width in widths) / len(widths)


@dataclass(frozen=True)
class Laplacian(Toeplitz):
    """exp(−|x − y|/scale)."""

    scale: float = 1.0

    def profile(self, distance: np.ndarray) -> np.ndarray:
        return np.exp(-distance / self.scale)


@dataclass(frozen=True)
class Hamming(Kernel):
    """exp(−(number of differing bits)/scale), which the Walsh–Hadamard transform diagonalises."""

    scale: float = 1.0

    def apply(self, rows: np.ndarray) -> np.ndarray:
        qubits = rows.shape[-1].bit_length() - 1
        ones, decay = np.bitwise_count(np.arange(2**qubits)), np.exp(-1 / self.scale)
        eigenvalues = (1 + decay) ** (qubits - ones) * (1 - decay) ** ones
        return transform(eigenvalues * transform(rows, "X" * qubits), "X" * qubits)
