"""Objectives that are sums of squared residuals, on which Gauss–Newton can take whole steps.

Such an objective also says, from the same counts, how far training has yet to go.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from aae.circuits.bases import probabilities
from aae.costs.kernels import Kernel
from aae.costs.objective import Assessment, Objective, Setting
from aae.targets.target import Target
from aae_backends.counts import Counts

_SOFTENING = 0.3  # of a mean outcome's probability; bounds the weight of an outcome that is rare
LEAST_SIGNAL = 0.3  # far from the target no signal is seen, and training must still aim at it
# Decoherence that takes a share s of the signal also distorts it, by a square of at most this × s².
DISTORTION = 0.5
_RANDOM_BASES, _FIXED_BASES = 4, 2  # in a step far from the target


class Distance(NamedTuple):
    """How far some angles are from the goal, as fresh counts show it. Both are infidelities.

    ``error`` is the whole. ``fault`` is the part that decoherence cannot explain, and so the part
    that other angles could remove. Its ``fault_stderr`` is that of a device without a fault.
    """

    error: float
    stderr: float
    fault: float
    fault_stderr: float


@dataclass(frozen=True, eq=False)
class Linearisation(Assessment):
    """An assessment of one trial. A curvature multiplies rows by the loss's Hessian in q."""

    curvatures: Sequence[Callable[[np.ndarray], np.ndarray]]
    distance: Distance

    @property
    def record(self) -> np.ndarray:
        return np.concatenate([self.distance, np.ravel(self.losses)])[None]

    @staticmethod
    def from_record(record: np.ndarray) -> tuple[Distance, list[float]]:
        """The distance, and the loss in each setting."""
        error, stderr, fault, fault_stderr, *losses = record[0].tolist()
        return Distance(error, stderr, fault, fault_stderr), losses


class LeastSquares(Objective):
    """An objective for one trial at a time. ``qubits`` is the width of its outcomes."""

    qubits: int

    @abstractmethod
    def assess(self, settings: Sequence[Setting], counts: Sequence[Counts]) -> Linearisation:
        """The linear model, from the unshifted circuit's counts in each setting."""

    def nearby(self) -> LeastSquares:
        """The form for angles that are nearly right. Its settings are fixed."""
        return self


@dataclass(frozen=True, eq=False)
class Matching(LeastSquares):
    """The gap between the measured and the target's frequencies, in units of its shot noise.

    Far from the target, most bases are drawn anew for each step, so that wrong signs which suit
    one set of bases are no resting place. On a ``noisy`` device the target is first mixed with
    as much of the uniform distribution as the counts show, since no angles can undo that.
    """

    target: Target
    bases: tuple[str, ...]
    kernel: Kernel
    noisy: bool
    draws_bases: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "qubits", self.target.qubits)

    @cached_property
    def _amplitudes(self) -> np.ndarray:
        return self.target.dense()

    def nearby(self) -> Matching:
        return replace(self, draws_bases=False)

    def settings(self, rng: np.random.Generator) -> Sequence[Setting]:
        words = list(self.bases)
        if self.draws_bases:
            letters = list("XZY" if self.target.is_complex else "XZ")
            drawn = rng.choice(letters, (_RANDOM_BASES * (1 + self.target.is_complex), self.qubits))
            words = [*map(str, rng.permutation(words)[:_FIXED_BASES]), *map("".join, drawn)]
        return [Setting.of(word) for word in words]

    def wanted(self, basis: str) -> np.ndarray:
        """The target's probability of each outcome."""
        return probabilities(self._amplitudes, basis)

    def assess(self, settings: Sequence[Setting], counts: Sequence[Counts]) -> Linearisation:
        measured = np.vstack([each.frequencies() for each in counts])
        wanted = np.array([self.wanted(each.name) for each in settings])
        bases, uniform, shots = len(wanted), 1 / wanted.shape[1], counts[0].shots
        signal, fault, fault_stderr = _coherent_part(measured, counts, wanted)
        if self.noisy:
            wanted = uniform + np.clip(signal, LEAST_SIGNAL, 1) * (wanted - uniform)
        gap, seen = measured - wanted, np.maximum(measured, 0)
        excess = shots * np.vstack([each.excess_variances() for each in counts])
        # Σ(√q − √p)² is the infidelity of a real state, and about half that of a complex one.
        scale = (1 + self.target.is_complex) / ((seen**0.5 + wanted**0.5) ** 2 + 1 / shots + excess)
        noise, spread = np.hstack([c.squared_noise(s) for c, s in zip(counts, scale, strict=True)])
        losses = (gap**2 * scale).sum(axis=1) - noise
        error = float(losses.mean())
        stderr = spread.sum() ** 0.5 / bases
        stderr += (max(error, 0) / (shots * bases)) ** 0.5
        distance = Distance(error, float(stderr), fault, fault_stderr)
        return self.linearised(measured, wanted, excess, losses, distance)

    def linearised(
        self, measured: Any, wanted: Any, excess: Any, losses: np.ndarray, distance: Distance
    ) -> Linearisation:
        """The linear model of frequencies whose variance has this ``excess`` over shot noise."""
        gap, seen, (bases, outcomes) = measured - wanted, np.maximum(measured, 0), wanted.shape
        roots = ((seen + wanted) / 2 + excess + _SOFTENING * (1 / outcomes)) ** -0.5
        curvatures = [self._curvature(root) for root in roots]
        return Linearisation(
            losses[None],
            [weigh(row[None]) for weigh, row in zip(curvatures, gap, strict=True)],
            np.full(bases, 1 / bases),
            curvatures,
            distance,
        )

    def _curvature(self, root: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        return lambda rows: root * self.kernel.apply(root * rows)


def _coherent_part(
    measured: np.ndarray, counts: Sequence[Counts], wanted: Any
) -> tuple[float, ...]:
    """The share of the signal that is left, the coherent infidelity, and its standard error.

    The signal is a distribution's departure from the uniform one. Decoherence shrinks it. A
    coherent fault of infidelity ε turns it, which leaves a square of about 2ε at right angles.
    """
    uniform = 1 / wanted.shape[1]
    seen, ideal = measured - uniform, wanted - uniform
    power = max(float((ideal**2).sum()), uniform * 1e-3)
    signal = float((seen * ideal).sum()) / power
    noise, spread = np.hstack([each.squared_noise() for each in counts]).sum(axis=1)
    across = float(((seen - signal * ideal) ** 2).sum() - noise) / power
    stderr = float(spread) ** 0.5 / power
    return signal, (across - DISTORTION * max(1 - signal, 0) ** 2) / 2, stderr / 2
