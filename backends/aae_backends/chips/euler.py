"""The Euler angles of many runs of one-qubit gates, under many bindings at once."""

from __future__ import annotations

from collections.abc import Sequence
from math import pi, sqrt

import numpy as np

from aae_backends.chips.gatesets import TOLERANCE
from aae_backends.translation.gates import Gate
from aae_backends.translation.template import Slot

# Each elementary gate turns the Bloch sphere about one of these axes; by π if it has no angle.
_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1), "h": (sqrt(0.5), 0, sqrt(0.5))}


class EulerAngles:
    """The product of each run as Rz(last) Ry(tilt) Rz(first), up to a phase.

    A product is held as the first column (a, b) of its matrix in SU(2). The runs are multiplied
    side by side, so that NumPy is called for each place in a run, and not for each gate.
    """

    def __init__(self, runs: Sequence[Sequence[Gate]]) -> None:
        self._runs = len(runs)
        places: list[list[tuple[float, ...]]] = [[] for _ in range(max(map(len, runs), default=0))]
        for number, run in enumerate(runs):
            for place, (name, _, angle) in zip(places, run, strict=False):
                slot, fixed = (angle.column, 0.0) if isinstance(angle, Slot) else (-1, angle)
                place.append((number, slot, pi if fixed is None else fixed, *_AXES[name[-1]]))
        self._places = [np.transpose(place) for place in places]

    def __call__(self, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """First, tilt and last, each of shape (runs, bindings), for rows of slot values."""
        a = np.ones((self._runs, len(slots)), complex)
        b, halves = np.zeros_like(a), slots.T / 2
        for numbers, columns, fixed, x, y, z in self._places:
            for chosen in (columns < 0, columns >= 0):
                if not chosen.any():
                    continue
                runs, own = numbers[chosen].astype(int), columns[chosen].astype(int)
                half = fixed[chosen, None] / 2 if own[0] < 0 else halves[own]
                sin = np.sin(half)
                top = np.cos(half) - 1j * z[chosen, None] * sin
                bottom = (y - 1j * x)[chosen, None] * sin
                old_a, old_b = a[runs], b[runs]
                a[runs] = top * old_a - bottom.conj() * old_b
                b[runs] = bottom * old_a + top.conj() * old_b
        # At a tilt of 0 or π one phase is free, and rounding errors must not choose it.
        size_a, size_b = abs(a), abs(b)
        half_sum = -np.angle(a) * (size_a > TOLERANCE / 2)
        half_difference = np.angle(b) * (size_b > TOLERANCE / 2)
        tilt = 2 * np.arctan2(size_b, size_a)
        return half_sum - half_difference, tilt, half_sum + half_difference
