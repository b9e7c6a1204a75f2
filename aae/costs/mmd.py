"""The maximum mean discrepancy between measured and wanted distributions, basis by basis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aae.circuits.bases import probabilities
from aae.circuits.signs import Target, entries
from aae.costs.kernels import Identity, Kernel
from aae.costs.objective import Assessment, Cost, Objective, Setting
from aae.quiet_tensorflow import tf
from aae.ranges import Checked
from aae_backends.counts import Counts
from aae_backends.errors import InputError


def discrepancy(
    kernel: Kernel, measured: np.ndarray, wanted: np.ndarray, shots: int
) -> tuple[np.ndarray, np.ndarray]:
    """An unbiased estimate of (q − p)ᵀK(q − p), and its derivative 2K(q − p) by q."""
    smoothed, smoothed_wanted = kernel.apply(measured), kernel.apply(wanted)
    gap = smoothed - smoothed_wanted
    # Pairing each shot with itself adds (1 − qᵀKq)/shots on average.
    self_pairs = (1 - (measured * smoothed).sum(axis=-1)) / max(shots - 1, 1)
    return ((measured - wanted) * gap).sum(axis=-1) - self_pairs, 2 * gap


def basis_weights(weights: Sequence[float] | None, bases: Sequence[str]) -> np.ndarray:
    """Shares that add up to 1."""
    if weights is not None and len(weights) != len(bases):
        raise InputError(
            f"cost.weights has {len(weights)} entries for the {len(bases)} bases "
            f"{', '.join(bases)}. Give one for each, or choose the bases with training.bases."
        )
    shares = np.ones(len(bases)) if weights is None else np.array(weights, float)
    return shares / shares.sum()


@dataclass(frozen=True)
class Mmd(Checked, Cost):
    """The paper's cost: a mean of the MMD over the bases, with equal ``weights`` by default."""

    kernel: Kernel = Identity()
    weights: tuple[float, ...] | None = None

    def objective(
        self, target: Target, bases: Sequence[str], trials: int, rng: np.random.Generator
    ) -> Objective:
        return self.judge(target, bases)

    def judge(self, target: Target, bases: Sequence[str]) -> Objective:
        wanted = np.array([probabilities(entries(target), basis) for basis in bases])
        settings = tuple(map(Setting.of, bases))
        return _DenseMmd(self.kernel, settings, wanted, basis_weights(self.weights, bases))


@dataclass(frozen=True, eq=False)
class _DenseMmd(Objective):
    kernel: Kernel
    fixed: tuple[Setting, ...]
    wanted: np.ndarray
    weights: np.ndarray

    def settings(self, rng: np.random.Generator) -> Sequence[Setting]:
        return self.fixed

    def assess(self, settings: Sequence[Setting], counts: Sequence[Counts]) -> Assessment:
        measured = np.array([each.frequencies() for each in counts])
        losses, slopes = discrepancy(self.kernel, measured, self.wanted[:, None], counts[0].shots)
        return Assessment(tf.convert_to_tensor(losses.T), list(slopes), self.weights)
