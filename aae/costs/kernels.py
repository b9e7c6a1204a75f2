"""Kernels on outcomes, applied without ever being built as N×N matrices. Each has K(x, x) = 1."""

from __future__ import annotations

import functools
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from aae.circuits.bases import transform
from aae.config.ranges import Checked
from aae.costs.distributions import OutcomeDistribution
from aae_backends.errors import InputError

_WIDEST_BAND = 1000  # of a kernel on sparse data, which takes a pass for each distance
_NEGLIGIBLE = 1e-9  # a kernel's value that is far below the noise of any count


class Kernel(Checked, ABC):
    """The similarity K(x, y) of two outcomes: the paper's κ in Eq. 12."""

    @abstractmethod
    def apply(self, rows: np.ndarray) -> np.ndarray:
        """K times each vector along the last axis."""

    def at(self, distribution: OutcomeDistribution, outcomes: np.ndarray) -> np.ndarray:
        """K times a distribution, at these outcomes only. Sparse data needs it."""
        raise InputError("This kernel does not work on sparse data. Use kernel=identity.")


@dataclass(frozen=True)
class Identity(Kernel):
    """1 if x = y, and otherwise 0: the MMD is the squared distance of the distributions."""

    def apply(self, rows: np.ndarray) -> np.ndarray:
        return rows

    def at(self, distribution: OutcomeDistribution, outcomes: np.ndarray) -> np.ndarray:
        return distribution.at(outcomes)


class Toeplitz(Kernel):
    """A function of |x − y|, applied as a convolution by FFT."""

    @abstractmethod
    def profile(self, distance: np.ndarray) -> np.ndarray:
        """The kernel's value at each distance."""

    def apply(self, rows: np.ndarray) -> np.ndarray:
        size = rows.shape[-1]
        return np.fft.irfft(np.fft.rfft(rows, 2 * size) * _spectrum(self, size))[..., :size]

    def at(self, distribution: OutcomeDistribution, outcomes: np.ndarray) -> np.ndarray:
        """The kernel is cut off where it falls below 1e-9."""
        profile = self.profile(np.arange(_WIDEST_BAND + 2.0))
        reach = int(np.flatnonzero(profile > _NEGLIGIBLE)[-1])
        if reach > _WIDEST_BAND:
            raise InputError(
                f"For sparse data a kernel must vanish beyond a distance of {_WIDEST_BAND}. "
                "Lower its bandwidth or scale, or use kernel=hamming."
            )
        total = np.zeros(len(outcomes))
        for offset in range(-reach, reach + 1):
            moved = outcomes + offset
            inside = moved >> distribution.qubits == 0
            total[inside] += profile[abs(offset)] * distribution.at(moved[inside])
        return total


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
        return np.mean([np.exp(-(distance**2) / width) for width in widths], axis=0)


@dataclass(frozen=True)
class Laplacian(Toeplitz):
    """exp(−|x − y|/scale)."""

    scale: float = 1.0

    def profile(self, distance: np.ndarray) -> np.ndarray:
        return np.exp(-distance / self.scale)


class Bitwise(Kernel):
    """decay^(number of differing bits), which the Walsh–Hadamard transform diagonalises."""

    @property
    @abstractmethod
    def decay(self) -> float:
        """The factor for each bit that differs."""

    def apply(self, rows: np.ndarray) -> np.ndarray:
        qubits = rows.shape[-1].bit_length() - 1
        ones = np.bitwise_count(np.arange(2**qubits))
        eigenvalues = (1 + self.decay) ** (qubits - ones) * (1 - self.decay) ** ones
        return transform(eigenvalues * transform(rows, "X" * qubits), "X" * qubits)

    def at(self, distribution: OutcomeDistribution, outcomes: np.ndarray) -> np.ndarray:
        return distribution.blurred(outcomes, self.decay)


@dataclass(frozen=True)
class Hamming(Bitwise):
    """exp(−(number of differing bits)/scale)."""

    scale: float = 1.0

    @property
    def decay(self) -> float:
        return float(np.exp(-1 / self.scale))
