"""Infidelity from classical shadows in random Pauli bases (Mitsuda et al., arXiv 2211.13039).

The shot x gives the snapshot ⊗(3|x_i⟩⟨x_i| − I), whose mean is the state ρ. Its overlap with the
target σ is (Mp)(x), where p is the target's distribution in that basis and M = ⊗[[2, −1], [−1, 2]].
So over the bases, qᵀMp has the mean tr ρσ.

That mean alone is noisy even at ρ = σ. We subtract it from the same estimates of the purities,
(q − p)ᵀM(q − p)/2. The mean is tr (ρ − σ)²/2, which for a pure ρ is still 1 − F, but the noise
from the choice of bases now vanishes at the target.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aae.circuits.bases import TURNS, probabilities
from aae.costs import mmd
from aae.costs.distributions import TargetDistribution
from aae.costs.kernels import Bitwise
from aae.costs.objective import Assessment, Objective, Setting, Witness
from aae.runtime.deferred import cirq, sympy
from aae.targets.target import Target
from aae_backends.counts import Counts


class _Snapshot(Bitwise):
    """M/2ⁿ."""

    decay = -0.5


@dataclass(frozen=True, eq=False)
class Drawn(Setting):
    """A random basis. All share one symbolic circuit, which a device compiles once."""

    basis: str = ""


@functools.cache
def _any_basis(qubits: int) -> tuple[cirq.FrozenCircuit, list[str]]:
    names = [f"basis_{axis}{qubit}" for qubit in range(qubits) for axis in "zy"]
    gates = (
        (cirq.rz, cirq.ry)[k % 2](sympy.Symbol(name))(cirq.LineQubit(k // 2))
        for k, name in enumerate(names)
    )
    return cirq.FrozenCircuit(gates), names


def _drawn(name: str, basis: str) -> Drawn:
    circuit, names = _any_basis(len(basis))
    angles = (angle for letter in basis for angle in TURNS[letter])
    return Drawn(name, circuit, dict(zip(names, angles, strict=True)), basis)


def infidelity(target: Target, basis: str, counts: Counts) -> tuple[np.ndarray, Witness]:
    """One basis's estimate of 1 − F, and its derivative by q."""
    scale = 2.0 ** (target.qubits - 1)
    if mmd.is_pointwise(target):
        losses, witness = mmd.sparse_discrepancy(
            _Snapshot(), counts, TargetDistribution(target, basis), scale
        )
        return losses + 0.5, witness  # over the bases, pᵀMp has the mean tr σ² = 1
    wanted = probabilities(target.dense(), basis)
    losses, slopes = mmd.discrepancy(_Snapshot().apply, counts, wanted)
    return scale * losses, scale * slopes


@dataclass(frozen=True)
class Shadow(mmd.JudgedByMmd):
    """The infidelity, estimated from classical shadows.

    Each step measures in ``draws`` fresh bases. The fixed bases serve only to rank trials.
    """

    draws: int = 8

    def objective(
        self, target: Target, bases: Sequence[str], trials: int, rng: np.random.Generator
    ) -> Objective:
        return _Shadows(target, self.draws)


@dataclass(frozen=True, eq=False)
class _Shadows(Objective):
    target: Target
    draws: int

    def settings(self, rng: np.random.Generator) -> Sequence[Setting]:
        # Each basis is uniform, but a qubit takes the letters in turn, which lowers the variance.
        qubits = self.target.qubits
        turns = (np.arange(self.draws)[:, None] + rng.integers(3, size=qubits)) % 3
        words = np.array(list("XYZ"))[rng.permuted(turns, axis=0)]
        return [_drawn(f"random basis {k + 1}", "".join(word)) for k, word in enumerate(words)]

    def assess(self, settings: Sequence[Setting], counts: Sequence[Counts]) -> Assessment:
        bases = [setting.basis for setting in settings if isinstance(setting, Drawn)]
        terms = [infidelity(self.target, *pair) for pair in zip(bases, counts, strict=True)]
        return Assessment.of(terms)
