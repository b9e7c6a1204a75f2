"""The Euler angles of many runs of one-qubit gates, under many bindings at once."""

from __future__ import annotations

from collections.abc import Sequence
from math import pi, sqrt
from typing import NamedTuple

import numpy as np

from aae_backends.chips.gatesets import TOLERANCE
from aae_backends.translation.gates import Gate
from aae_backends.translation.template import Slot

# Each elementary gate turns the Bloch sphere about one of these axes; by π if it has no angle.
_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1), "h": (sqrt(0.5), 0, sqrt(0.5))}


class _Factors(NamedTuple):
    """A gate for each of ``runs``. With the half angle h, its first column in SU(2) is
    (cos h + ``along_z`` sin h, ``across`` sin h). The angles are slots, or else fixed.
    """

    runs: np.ndarray
    columns: np.ndarray | None
    fixed_halves: np.ndarray
    along_z: np.ndarray
    across: np.ndarray

    @classmethod
    def of(cls, gates: list[tuple[float, ...]], are_slots: bool) -> _Factors:
        runs, values, x, y, z = np.transpose(gates)[..., None]
        columns = values[:, 0].astype(int) if are_slots else None
        return cls(runs[:, 0].astype(int), columns, values / 2, -1j * z, y - 1j * x)


class EulerAngles:
    """The product of each run as Rz(last) Ry(tilt) Rz(first), up to a phase.

    A product is held as the first column (a, b) of its matrix in SU(2). The runs are multiplied
    side by side, so that NumPy is called for each place in a run, and not for each gate.
    """

    def __init__(self, runs: Sequence[Sequence[Gate]]) -> None:
        self._runs = len(runs)
        groups: dict[tuple[int, bool], list[tuple[float, ...]]] = {}
        for number, run in enumerate(runs):
            for place, (name, _, angle) in enumerate(run):
                is_slot = isinstance(angle, Slot)
                value = angle.column if is_slot else pi if angle is None else angle
                groups.setdefault((place, is_slot), []).append((number, value, *_AXES[name[-1]]))
        self._factors = [_Factors.of(groups[key], key[1]) for key in sorted(groups)]

    def __call__(self, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """First, tilt and last, each of shape (runs, bindings), for rows of slot values."""
        a = np.ones((self._runs, len(slots)), complex)
        b, halves = np.zeros_like(a), np.ascontiguousarray(slots.T) / 2
        for runs, columns, fixed, along_z, across in self._factors:
            half = fixed if columns is None else halves[columns]
            sin, old_a, old_b = np.sin(half), a[runs], b[runs]
            top, bottom = np.cos(half) + along_z * sin, across * sin
            a[runs] = top * old_a - bottom.conj() * old_b
            b[runs] = bottom * old_a + top.conj() * old_b
        # At a tilt of 0 or π one phase is free, and rounding errors must not choose it.
        size_a, size_b = abs(a), abs(b)
        half_sum = -np.angle(a) * (size_a > TOLERANCE / 2)
        half_difference = np.angle(b) * (size_b > TOLERANCE / 2)
        tilt = 2 * np.arctan2(size_b, size_a)
        return half_sum - half_difference, tilt, half_sum + half_difference
