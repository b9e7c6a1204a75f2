"""The points at which a function of one or more variables is loaded."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from aae.runtime.messages import counted, shown
from aae.targets.arrays import to_numpy
from aae_backends.errors import InputError
from aae_backends.options import Range

MAX_GRID_QUBITS = 1000  # the weight of one point, 2⁻ⁿ, is then still a float


@dataclass(frozen=True)
class Grid:
    """For each variable, an interval [a, b) and the qubits n of its points a + (b − a) j / 2ⁿ.

    A point's *fractions* are the j / 2ⁿ, and its *bits* are those of each j in turn.
    """

    domain: tuple[tuple[float, float], ...]
    widths: tuple[int, ...]

    @classmethod
    def checked(cls, domain: Any, qubits: Any) -> Grid:
        """The grid of one interval or several, with one number of qubits or one for each."""
        try:
            ends = np.atleast_2d(to_numpy(domain).astype(float))
        except (TypeError, ValueError):
            ends = np.empty((0, 0))
        if (
            ends.shape[1:] != (2,)
            or not np.isfinite(np.diff(ends)).all()
            or np.diff(ends).min() <= 0
        ):
            raise InputError(
                "domain must be a finite interval (a, b) with a < b, or a list with one for each "
                f"variable, not {shown(repr(domain))}."
            )
        given = list(qubits) if np.ndim(qubits) == 1 else [qubits] * len(ends)
        if len(given) != len(ends):
            raise InputError(
                f"domain has {counted(len(ends), 'interval')}, and qubits has "
                f"{counted(len(given), 'number')}. Give one of each for every variable."
            )
        allowed = Range(1, MAX_GRID_QUBITS, whole=True)
        widths = tuple(allowed.checked("qubits", width) for width in given)
        allowed.checked("The sum of qubits", sum(widths))
        return cls(tuple((low, high) for low, high in ends.tolist()), widths)

    @property
    def qubits(self) -> int:
        return sum(self.widths)

    @cached_property
    def levels(self) -> np.ndarray:
        """For each qubit, its place within its variable, counted from 1."""
        return np.concatenate([np.arange(1, width + 1) for width in self.widths])

    @cached_property
    def variables(self) -> np.ndarray:
        """For each qubit, its variable."""
        return np.repeat(np.arange(len(self.widths)), self.widths)

    @cached_property
    def steps(self) -> np.ndarray:
        """What each qubit adds to the fractions when it is 1: shape (qubits, variables)."""
        return np.eye(len(self.widths))[self.variables] * 0.5 ** self.levels[:, None]

    def bits(self, fractions: np.ndarray) -> np.ndarray:
        """The bits of the grid points at or just below fractions of shape (points, variables)."""
        scaled = np.clip(fractions, 0, 1 - 2.0**-53)[:, self.variables] * 2.0 ** (self.levels - 1)
        return (scaled - np.floor(scaled) >= 0.5).view(np.uint8)

    def points(self, fractions: np.ndarray) -> np.ndarray:
        """The coordinates. Rounding never takes one to the end of its interval."""
        low, high = np.array(self.domain).T
        return np.minimum(low + (high - low) * fractions, np.nextafter(high, low))

    def fractions(self, points: np.ndarray) -> np.ndarray:
        """The fractions of those of the points that are in the domain."""
        low, high = np.array(self.domain).T
        return (points[((low <= points) & (points < high)).all(axis=1)] - low) / (high - low)
