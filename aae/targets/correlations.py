"""Matrices that stand for a correlation matrix C = a aᵀ, and whose size is the stocks' alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from aae.targets.arrays import padded_shape
from aae.targets.dense import Vector, dense_vector


def loaded(returns: np.ndarray, load: str) -> Vector:
    """What a circuit is to hold of a window's returns, under this value of ``load``."""
    return dense_vector(triangular_factor(returns) if load == "correlations" else returns)


def triangular_factor(returns: np.ndarray) -> np.ndarray:
    """The Cholesky factor L of centred stocks × times returns a, so that L Lᵀ = a aᵀ.

    It takes no eigenvector, and has only as many columns as the rank can be, but at least two.
    """
    # The reflection that takes (1, …, 1) to the last axis leaves the last column empty.
    independent = returns[:, :-1] + returns[:, -1:] / (returns.shape[1] ** 0.5 - 1)
    factor = np.transpose(np.linalg.qr(independent.T, mode="r"))
    factor = factor * np.where(factor.diagonal() < 0, -1, 1)
    return np.pad(factor, ((0, 0), (0, max(0, 2 - factor.shape[1]))))


@dataclass(frozen=True, eq=False)
class Purification(Vector):
    """A real matrix L, no wider than high, for which any M with M Mᵀ = L Lᵀ may be loaded."""

    @property
    def matrix(self) -> np.ndarray:
        """L with its padding."""
        return self.amplitudes.reshape(padded_shape(self.shape))

    def nearest_to(self, state: np.ndarray) -> Vector:
        """The M nearest to a state. Their fidelity is Uhlmann's, of the two reduced states."""
        left, _, right = np.linalg.svd(self.matrix.T @ state.real.reshape(self.matrix.shape))
        return dense_vector(self.norm * self.matrix[: self.shape[0]] @ left @ right)
