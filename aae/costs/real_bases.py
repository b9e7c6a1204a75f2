"""The gap between a real state and its target on a few qubits, in bases that are drawn anew.

Each qubit is read along a random axis of the X–Z plane. No wrong signs suit all such bases, and
near the target the squared Hellinger distance in them is close to the infidelity.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aae.costs.least_squares import LEAST_SIGNAL, Distance, LeastSquares, Linearisation
from aae.costs.objective import Setting
from aae.runtime.deferred import cirq, sympy
from aae_backends.counts import Counts
from aae_backends.mps import matrix_of

BASES = 8  # in a step; with fewer, a step suits the drawn bases and spoils the others

# Of a mean outcome's probability. Below about 1, the noise of rare outcomes derails the steps.
_SOFTENING = 1.5


@functools.lru_cache(64)
def _any_axes(places: tuple[int, ...]) -> cirq.FrozenCircuit:
    """One circuit for all bases, which a device compiles once."""
    return cirq.FrozenCircuit(cirq.ry(sympy.Symbol(f"axis{q}"))(cirq.LineQubit(q)) for q in places)


@dataclass(frozen=True, eq=False)
class InRealBases(LeastSquares):
    """The weighted squares of q − p over the outcomes of the qubits at ``places``.

    On a ``noisy`` device the target is first mixed with as much of the uniform distribution as the
    counts show, since no angles can undo that.
    """

    amplitudes: np.ndarray
    places: tuple[int, ...]
    noisy: bool

    def __post_init__(self) -> None:
        object.__setattr__(self, "qubits", len(self.places))

    def settings(self, rng: np.random.Generator) -> Sequence[Setting]:
        # Each qubit takes evenly spaced axes in an order of its own, which lowers the variance.
        turns = rng.permuted(np.tile(np.arange(BASES), (self.qubits, 1)), axis=1).T
        axes = np.pi * (turns + rng.random(self.qubits)) / BASES
        names = [f"axis{qubit}" for qubit in self.places]
        return [
            Setting(f"random basis {k}", _any_axes(self.places), dict(zip(names, row, strict=True)))
            for k, row in enumerate(axes.tolist(), 1)
        ]

    def wanted(self, setting: Setting) -> np.ndarray:
        """The target's probability of each outcome."""
        state = self.amplitudes
        for axis in setting.values.values():  # each moves the first qubit to the end
            state = (matrix_of("ry", axis) @ state.reshape(2, -1)).T
        return state.ravel() ** 2

    def assess(self, settings: Sequence[Setting], counts: Sequence[Counts]) -> Linearisation:
        measured = np.vstack([each.frequencies() for each in counts])
        variances = np.vstack([each.variances() for each in counts])
        wanted = np.array([self.wanted(each) for each in settings])
        uniform, signal = 1 / wanted.shape[1], 1.0
        if self.noisy:
            ideal = wanted - uniform
            signal = np.clip((measured * ideal).sum() / (ideal**2).sum(), LEAST_SIGNAL, 1)
            wanted = uniform + signal * ideal
        gap = measured - wanted
        scale = 1 / ((np.maximum(measured, 0) ** 0.5 + wanted**0.5) ** 2 + 1 / counts[0].shots)
        losses = ((gap**2 - variances) * scale).sum(axis=1)
        error, stderr = float(losses.mean()), float(losses.std(ddof=1) / len(losses) ** 0.5)
        weights = 1 / (wanted + _SOFTENING * uniform)
        return Linearisation(
            losses[None],
            list((weights * gap)[:, None]),
            np.full(len(settings), 1 / len(settings)),
            [functools.partial(np.multiply, row) for row in weights],
            Distance(error, stderr, error, stderr),
        )
