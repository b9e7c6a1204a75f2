"""Measurement axes that suit each qubit of a state."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from aae_backends import mps

IDENTITY = 3  # as a letter, after X, Y and Z

_POLARISED = 0.1  # the length of a Bloch vector below which its direction means little
_PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


class Frames(NamedTuple):
    """Each qubit's own X, Y and Z, with Z along its Bloch vector.

    ``axes`` has the shape (qubits, 3, 3). ``mixedness`` is 1 − r², for a Bloch vector of length r.
    """

    axes: np.ndarray
    mixedness: np.ndarray

    @classmethod
    def of(cls, tensors: mps.Tensors) -> Frames:
        reduced = np.array([rows.conj().T @ rows for rows in mps.window_states(tensors, 1)])
        blochs = _rounded(np.einsum("pst,qst->pq", _PAULIS, reduced).real)
        lengths = np.linalg.norm(blochs, axis=0).clip(max=1)
        z = np.where(lengths > _POLARISED, blochs, [[0], [0], [1]])
        around = np.arctan2(z[1], z[0])
        y = np.stack([-np.sin(around), np.cos(around), 0 * around], axis=1)
        z = (z / np.linalg.norm(z, axis=0)).T
        return cls(np.stack([np.cross(y, z), y, z], axis=1), 1 - lengths**2)

    @property
    def operators(self) -> np.ndarray:
        """The matrices of each qubit's four letters: (qubits, 4, 2, 2)."""
        identities = np.tile(np.eye(2), (len(self.axes), 1, 1, 1))
        return np.concatenate([np.tensordot(self.axes, _PAULIS, 1), identities], axis=1)

    def turns(self, letters: np.ndarray) -> np.ndarray:
        """The angles of the Rz and the Ry that measure rows of letters: (rows, qubits, 2)."""
        x, y, z = np.moveaxis(_rounded(self.axes)[np.arange(len(self.axes)), letters], 2, 0)
        return -np.stack([np.arctan2(y, x), np.arctan2(np.hypot(x, y), z)], axis=2)


def _rounded(coordinates: np.ndarray) -> np.ndarray:
    """The coordinates without rounding noise, so that a resumed run sends the same circuits."""
    return coordinates.round(10) + 0.0


def turned(tensors: mps.Tensors, turns: np.ndarray) -> mps.Tensors:
    """The state after one row of turns."""
    return [
        mps.matrix_of("ry", tilt) @ mps.matrix_of("rz", phase) @ tensor
        for tensor, (phase, tilt) in zip(tensors, turns.tolist(), strict=True)
    ]


def choices(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """An index along the last axis, drawn by its weight."""
    sums = weights.cumsum(axis=-1)
    return (rng.random(sums[..., -1:].shape) * sums[..., -1:] >= sums).sum(axis=-1)
