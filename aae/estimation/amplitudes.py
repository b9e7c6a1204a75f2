"""Amplitude estimation (Brassard et al., 2002) of all outcomes, without phase estimation.

An outcome of probability sin²θ has the probability sin²(dθ) after m Grover iterations that mark
it, where d = 2m + 1 is the number of calls of the circuit. So a shot tells d² times as much about θ
for d times the cost. Each round is as deep as it can be while the rounds before it still tell on
which branch of the sine it is. Their most likely angles are averaged by their information.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

Statistic = Callable[[np.ndarray], np.ndarray]  # of rows of probabilities
_LEAST_SHOTS = 100  # of a circuit: an angle's error is then about normal, and some devices bill it
_BRANCH_MARGIN = 5.0  # standard errors from dθ to a turning point, when it is midway between two
_DEPTH_CHOICE = 0.6  # a depth may fall to this share, to keep dθ away from a turning point
_DRAWS = 2000  # which leave a standard error 2% uncertain


class Probe(NamedTuple):
    """A circuit to run: the outcome to mark, the calls in one shot, and the shots."""

    outcome: int
    calls: int
    shots: int


@dataclass(frozen=True, eq=False)
class OutcomeAngles:
    """What is known of each outcome's angle θ: its value, and one over its variance."""

    angles: np.ndarray
    information: np.ndarray

    @classmethod
    def sampled(cls, frequencies: np.ndarray, shots: float) -> OutcomeAngles:
        """The angles from plain shots, which measure all the amplitudes sin θ equally well."""
        shares = frequencies / frequencies.sum()
        return cls(np.arcsin(shares**0.5), 4 * shots * (1 - shares) + 1)

    def probabilities(self, errors: np.ndarray | float = 0.0) -> np.ndarray:
        """The most likely ones that sum to 1, if the angles were measured ``errors`` higher."""
        angles = self.angles + errors
        slopes = np.sin(2 * angles)
        excess = (np.sin(angles) ** 2).sum(axis=-1, keepdims=True) - 1
        scale = (slopes**2 / self.information).sum(axis=-1, keepdims=True) + 1e-300
        moved = np.sin(angles - slopes / self.information * excess / scale) ** 2
        return moved / moved.sum(axis=-1, keepdims=True)

    def draws(self, spreads: np.ndarray | None = None) -> np.ndarray:
        """Rows of the probabilities that other measurements might give, as for ``error_of``."""
        spreads = self.information**-0.5 if spreads is None else spreads
        errors = np.random.default_rng(0).standard_normal((_DRAWS, len(self.angles)))
        return self.probabilities(errors * spreads)

    def error_of(self, statistic: Statistic, spreads: np.ndarray | None = None) -> float:
        """The statistic's RMS error if each angle has its spread, by default its standard error."""
        errors = statistic(self.draws(spreads)) - statistic(self.probabilities())
        return float(np.sqrt(np.mean(errors**2)))

    def next_probes(self, shortage: float, most_calls: int) -> list[Probe]:
        """The cheapest round on the way to ``shortage`` times the information."""
        usual = float(np.median(self.information))
        missing = shortage * usual - self.information
        safe = math.pi / 4 * usual**0.5 / _BRANCH_MARGIN
        enough = (max(missing.max(), 0) / (4 * _LEAST_SHOTS)) ** 0.5
        deepest = max(1, int(min(safe, enough, most_calls)))
        # A further round pays if it can be much deeper than this one.
        is_last = min(enough, most_calls) < 1.5 * deepest
        wanted = missing if is_last else np.full_like(missing, 4 * _LEAST_SHOTS * deepest**2)
        probes = []
        for outcome, angle in enumerate(np.arcsin(self.probabilities() ** 0.5)):
            choices = np.arange(int(_DEPTH_CHOICE * deepest) | 1, deepest + 1, 2)
            steepness = np.abs(np.sin(2 * choices * angle))
            calls = int(choices[steepness >= 0.9 * steepness.max()][-1])
            shots = max(_LEAST_SHOTS, math.ceil(wanted[outcome] / (4 * calls**2)))
            probes += [Probe(outcome, calls, shots)] if wanted[outcome] > 0 else []
        return probes

    def updated(self, probes: Sequence[Probe], shares: Sequence[float]) -> OutcomeAngles:
        """The angles after a round, from the share of each probe's shots that gave its outcome."""
        angles, information = self.angles.copy(), self.information.copy()
        expected = np.arcsin(self.probabilities() ** 0.5)
        for (outcome, calls, shots), share in zip(probes, shares, strict=True):
            turns = math.pi * round(calls * expected[outcome] / math.pi)
            side = math.copysign(1, calls * expected[outcome] - turns)
            seen = (turns + side * math.asin(min(max(share, 0), 1) ** 0.5)) / calls
            information[outcome] += (added := 4 * shots * calls**2)
            angles[outcome] += (seen - angles[outcome]) * added / information[outcome]
        return OutcomeAngles(angles, information)
