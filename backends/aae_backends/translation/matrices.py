"""The matrix of each named gate, for a whole array of angles at once."""

from __future__ import annotations

from typing import Any

import numpy as np

_X, _Y, _Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_GENERATORS = {"rx": _X, "ry": _Y, "rz": _Z, "xx": np.kron(_X, _X), "zz": np.kron(_Z, _Z)}


def _swap_like(cos: float, sin: float) -> np.ndarray:
    return np.array([[1, 0, 0, 0], [0, cos, 1j * sin, 0], [0, 1j * sin, cos, 0], [0, 0, 0, 1]])


_FIXED = {
    "cz": np.diag([1, 1, 1, -1 + 0j]),
    "cx": np.eye(4, dtype=complex)[[0, 1, 3, 2]],
    "ecr": (np.kron(_X, np.eye(2)) - np.kron(_Y, _X)) / np.sqrt(2),
    "h": (_X + _Z) / np.sqrt(2),
    "iswap": _swap_like(0, 1),
    "sqrt_iswap": _swap_like(np.sqrt(0.5), np.sqrt(0.5)),
    "sx": (np.eye(2) - 1j * _X) / np.sqrt(2),
    "x": _X,
    "z": _Z,
}


def matrix(name: str, angle: Any = None) -> np.ndarray:
    """Shape (*angle.shape, d, d), first qubit most significant, up to a global phase."""
    if name in _FIXED:
        return _FIXED[name]
    if name in _GENERATORS:
        return _rotation(_GENERATORS[name], angle)
    turn, phase = angle if name == "prx" else ({"gpi": np.pi, "gpi2": np.pi / 2}[name], angle)
    phase = np.asarray(phase)[..., None, None]
    return _rotation(np.cos(phase) * _X + np.sin(phase) * _Y, turn)


def _rotation(generator: np.ndarray, angle: Any) -> np.ndarray:
    half = np.asarray(angle)[..., None, None] / 2
    return np.cos(half) * np.eye(generator.shape[-1]) - 1j * np.sin(half) * generator
